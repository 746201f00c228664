package monitor

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"zklab/cluster/internal/limit"
	"zklab/internal/membership"
)

// OpenMetrics serves /metrics, if the configuration has a port for that.
func (m *Monitor) OpenMetrics() (closePort func(), err error) {
	return serveHTTP("metrics port", m.Config.Metrics, func(mux *http.ServeMux) {
		registry := prometheus.NewRegistry()
		registry.MustRegister(
			collector{m},
			collectors.NewGoCollector(),
			collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		)
		mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	})
}

// OpenPprof serves /debug/pprof, if the configuration has a port for that.
func (m *Monitor) OpenPprof() (closePort func(), err error) {
	return serveHTTP("pprof port", m.Config.Pprof, func(mux *http.ServeMux) {
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	})
}

// serveHTTP does nothing for the zero address.
func serveHTTP(name string, address membership.Address, route func(*http.ServeMux)) (func(), error) {
	if address.Port == 0 {
		return func() {}, nil
	}
	socket, err := net.Listen("tcp", address.String())
	if err != nil {
		return nil, fmt.Errorf("cannot open the %s: %w", name, err)
	}
	mux := http.NewServeMux()
	route(mux)
	web := &http.Server{
		Handler:           mux,
		ReadHeaderTimeout: limit.HandshakeTimeout,
		IdleTimeout:       limit.WebIdleTimeout,
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = web.Serve(socket)
	}()
	return func() {
		web.Close()
		<-done
	}, nil
}

// collector implements prometheus.Collector.
type collector struct{ monitor *Monitor }

// Describe names nothing, since a leader has more metrics than a follower.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	now := c.monitor.status()
	for _, g := range now.gauges(c.monitor.Config.Standalone) {
		kind := prometheus.GaugeValue
		if strings.HasPrefix(g.name, "packets_") {
			kind = prometheus.CounterValue
		}
		description := prometheus.NewDesc(g.name, g.help, nil, nil)
		metrics <- prometheus.MustNewConstMetric(description, kind, g.value)
	}
	const help = "1, labelled with the server's part in the ensemble."
	state := prometheus.NewDesc("server_state", help, []string{"state"}, nil)
	metrics <- prometheus.MustNewConstMetric(state, prometheus.GaugeValue, 1, now.mode)
}
