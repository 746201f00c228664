package plan

import (
	"slices"

	"zklab/experiments/internal/timeline"
	"zklab/internal/membership"
)

// events returns those of all variants that run.
func (p *Plan) events() (events timeline.Timeline) {
	for _, v := range p.Runnable {
		events = append(events, v.Timeline...)
	}
	return events
}

// HitsServers reports whether any timeline does something to a server.
func (p *Plan) HitsServers() bool { return slices.ContainsFunc(p.events(), timeline.Event.HitsServers) }

// checkConnected refuses all that it can before a running ensemble is contacted.
func (p *Plan) checkConnected() error {
	if err := p.Experiment.Connect(); err != nil {
		return err
	}
	for _, e := range p.events() {
		if e.Needs.Process {
			return e.Errorf("%s needs the server's process, which zklab does not have with --connect; "+
				"only reconfigurations work there", e)
		}
	}
	for _, e := range p.events() {
		if e.Needs.Reconfig && !p.Options.AllowReconfig {
			return e.Errorf("%s would change the membership of the running ensemble; "+
				"pass --allow-reconfig if you mean that", e)
		}
	}
	return nil
}

// Rehearse plays the timelines on the members that a running ensemble has.
func (p *Plan) Rehearse(config membership.Config) error {
	voters := config.Voters()
	for _, v := range p.Runnable {
		if err := v.Timeline.Rehearse(voters, len(voters), v.Down); err != nil {
			return p.Experiment.Blame(v, err)
		}
		for _, e := range v.Timeline {
			if slices.ContainsFunc(e.IDs(), func(id membership.ID) bool { return !config.IsVoter(id) }) {
				return e.Errorf("%s: with --connect, zklab starts no new server; name one of the voters %v", e, voters)
			}
		}
	}
	return nil
}
