package network

import (
	"strings"
	"testing"
)

func TestAdviceNamesTheSettingThatForbids(t *testing.T) {
	for want, settings := range map[string]map[string]string{
		"sysctl user.max_user_namespaces=10000":                 {"user.max_user_namespaces": "0"},
		"sysctl kernel.unprivileged_userns_clone=1":             {"kernel.unprivileged_userns_clone": "0"},
		"sysctl kernel.apparmor_restrict_unprivileged_userns=0": {"kernel.apparmor_restrict_unprivileged_userns": "1"},
		"in a container": {"kernel.apparmor_restrict_unprivileged_userns": "0"},
	} {
		if got := advice(func(name string) string { return settings[name] }); !strings.Contains(got, want) {
			t.Errorf("with %v, the advice is %q", settings, got)
		}
	}
}
