package loadgen

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"zklab/internal/client/fake"
	"zklab/internal/wire"
	"zklab/loadgen/balance"
)

func TestResumeThatGivesANewSessionIsAnExpiry(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{NoResume: true})
		config := gentle(ensemble)
		config.Driver = driver
		r := newRig(t, ensemble, config)
		r.runSteps(
			do(func() { ensemble.Servers[0].Hold(fake.NoQuorum, 0) }),
			func() bool { return r.expired >= 6 && r.disconnected == 0 }, r.progress(&r.writes))
		if r.expired != 6 {
			t.Errorf("%d of 6 sessions expired", r.expired)
		}
	})
}

func TestRejectionIsNoSessionAndNoExpiry(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		ensemble := fake.Start(t, fake.Options{})
		config := gentle(ensemble)
		config.Driver = driver
		r, server := newRig(t, ensemble, config), ensemble.Servers[0]
		sessions := ensemble.Sessions()
		_, before := server.Connections()
		r.runSteps(
			do(func() { server.Set(fake.Rejecting) }),
			func() bool {
				_, accepted := server.Connections()
				return accepted >= before+12 && r.disconnected == 6
			},
			do(func() { server.Set(fake.Serving) }),
			func() bool { return r.disconnected == 0 },
			do(func() {
				if now := ensemble.Sessions(); r.expired > 0 || !slices.Equal(now, sessions) {
					t.Errorf("%d expired; the sessions were %v, and are %v", r.expired, sessions, now)
				}
			}))
	})
}

func TestUnknownOpcodeIsNamedAndIsNoFaultOfOrder(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		op     wire.Op
		want   string
		change func(*Config)
	}{
		{wire.OpWhoAmI, "does not implement whoAmI", func(c *Config) { c.Mix = Mix{"getData": 20, "whoAmI": 1} }},
		{wire.OpSpeculate, "set load.speculative to false", func(c *Config) { c.Speculative = true }},
		{wire.OpRepeatWrite, "repeatWrites=true", func(c *Config) { c.Workload = Broadcast }},
	} {
		t.Run(c.op.String(), func(t *testing.T) {
			t.Parallel()
			ensemble := fake.Start(t, fake.Options{Fault: func(op wire.Op) fake.Fault {
				return map[wire.Op]fake.Fault{c.op: fake.UnknownOp}[op]
			}})
			config := gentle(ensemble)
			config.Rate, config.Outstanding = 0, 100
			c.change(&config)
			r := newRig(t, ensemble, config)
			wantText(t, fmt.Sprint(r.load.Run(t.Context(), time.Now(), time.Minute, r.add)), c.want)
			if order := r.load.checkOrder(); order.Verdict == Failed {
				t.Errorf("got %+v", order)
			}
			if c.op == wire.OpWhoAmI && r.errors["Unimplemented"] == 0 {
				t.Errorf("the errors are %v", r.errors)
			}
		})
	}
}

func TestBalancingKeepsTheAddressesThatWork(t *testing.T) {
	t.Parallel()
	stranger := fake.Start(t, fake.Options{}).Addresses()[0]
	stopped := fake.Start(t, fake.Options{}).Servers[0]
	stopped.Stop()
	for name, listed := range map[string]string{
		"closed port":      stopped.Address,
		"another ensemble": stranger,
		"wildcard":         "0.0.0.0" + stranger[len("127.0.0.1"):],
	} {
		for _, driver := range drivers {
			t.Run(name+"/"+string(driver), func(t *testing.T) {
				t.Parallel()
				ensemble := fake.Start(t, fake.Options{})
				ensemble.List("server.1=0.0.0.0:1:2;" + listed)
				config := gentle(ensemble)
				config.Driver, config.Balance = driver, balance.Probabilistic
				// An open loop leaves requests unsent when the machine cannot keep up.
				config.Rate, config.Outstanding = 0, 1
				r := newRig(t, ensemble, config)
				r.runSteps(func() bool { return r.load.Settled([]string{listed}) }, r.progress(&r.writes))
				_, accepted := ensemble.Servers[0].Connections()
				if len(r.errors) > 0 || r.expired > 0 || accepted != 7 {
					t.Errorf("%d connections, %d expiries and the errors %v", accepted, r.expired, r.errors)
				}
			})
		}
	}
}

func TestUnaskedPingRepliesAreSkipped(t *testing.T) {
	forEachDriver(t, func(t *testing.T, driver Driver) {
		always := func(wire.Op) fake.Fault { return fake.PingFirst }
		ensemble := fake.Start(t, fake.Options{Servers: 2, Fault: always})
		config := gentle(ensemble)
		config.Driver = driver
		r := newRig(t, ensemble, config)
		r.runFor(50 * time.Millisecond)
		if r.succeeded != 100 || len(r.drops) > 0 {
			t.Errorf("%d of 100 requests succeeded, with the drops %v", r.succeeded, r.drops)
		}
		r.wantPasses()
	})
}
