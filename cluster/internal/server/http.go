package server

import (
	"fmt"
	"net"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"zklab/internal/membership"
)

// webIdleTimeout outlasts the usual time between two scrapes.
const webIdleTimeout = 2 * time.Minute

func (s *server) openMetrics() (closer func(), err error) {
	return serveHTTP("metrics port", s.config.Metrics, func(mux *http.ServeMux) {
		registry := prometheus.NewRegistry()
		registry.MustRegister((*collector)(s), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
		mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	})
}

func (s *server) openPprof() (closer func(), err error) {
	return serveHTTP("pprof port", s.config.Pprof, func(mux *http.ServeMux) {
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/symbol", pprof.Symbol)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	})
}

// serveHTTP does nothing for the zero address.
func serveHTTP(name string, address membership.Address, route func(*http.ServeMux)) (closer func(), err error) {
	if address.Port == 0 {
		return func() {}, nil
	}
	socket, err := net.Listen("tcp", address.String())
	if err != nil {
		return nil, fmt.Errorf("cannot open the %s: %w", name, err)
	}
	mux := http.NewServeMux()
	route(mux)
	web := &http.Server{Handler: mux, ReadHeaderTimeout: handshakeTimeout, IdleTimeout: webIdleTimeout}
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

// collector reads the server at scrape time, so that metrics cost a request nothing.
type collector server

// Describe names nothing, since a leader has more metrics than a follower.
func (*collector) Describe(chan<- *prometheus.Desc) {}

func (c *collector) Collect(metrics chan<- prometheus.Metric) {
	now := (*server)(c).status()
	for _, g := range now.gauges(c.config.Standalone) {
		kind := prometheus.GaugeValue
		if strings.HasPrefix(g.name, "packets_") {
			kind = prometheus.CounterValue
		}
		metrics <- prometheus.MustNewConstMetric(prometheus.NewDesc(g.name, g.help, nil, nil), kind, g.value)
	}
	mode := prometheus.NewDesc("server_state", "1, labelled with the server's part in the ensemble.", []string{"state"}, nil)
	metrics <- prometheus.MustNewConstMetric(mode, prometheus.GaugeValue, 1, now.mode)
}
