package testbed

import "os/exec"

func inNewNamespace(command *exec.Cmd) *exec.Cmd { return command }

func missingRights() []string { return []string{"it needs Linux"} }
