name: toggles
description: What pipelining a change and naming a successor each save, over a range of round trips and sync times.
suite: [toggles-reconfig, toggles-handoff]
