package zoocfg

import (
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/internal/membership"
	"zklab/internal/toggle"
	"zklab/internal/wire"
)

// The keys that are needed outside the table of setters.
const (
	keyClientPort        = "clientPort"
	keyClientPortAddress = "clientPortAddress"
	keyDynamicConfigFile = "dynamicConfigFile"
	keyListenOnAll       = "quorumListenOnAllIPs"
	keyOwnServer         = "ownServer"
	keySuperDigest       = "DigestAuthenticationProvider.superDigest"
)

const (
	// tickMillisMax and ticksMax keep a limit in ticks within a time.Duration.
	tickMillisMax = 3_600_000
	ticksMax      = 1_000_000
	// snapRetainCountMin is Apache's floor, to which a lower count is raised.
	snapRetainCountMin = 3
	// alphaDefault is more than the requests that a few servers have in process. Each change costs up to alpha no-ops.
	alphaDefault, alphaMax = 4096, 1_000_000
)

// settings is a Config in the making, with the values that only lead to its fields.
type settings struct {
	Config
	initTicks, syncTicks int
	client               membership.Address
	dynamicFile          string
	ownServer            *membership.Member
	peerType             membership.Role
	metricsProvider      string
	sslQuorum            bool
	clientSSL, quorumSSL sslSettings
}

func defaults() settings {
	return settings{
		Config: Config{
			TickTime:               3 * time.Second,
			SecureClient:           membership.Address{Host: membership.Wildcard},
			MaxClientCnxns:         60,
			MaxClientWatchBytes:    512 << 20,
			GlobalOutstandingLimit: 1000,
			FrameBytesMax:          wire.FrameBytesDefault,
			StandaloneEnabled:      true,
			Replication:            toggle.Replications.Default(),
			Alpha:                  alphaDefault,
			ReconfigPolicy:         toggle.ReconfigPolicies.Default(),
			ReconfigMode:           toggle.ReconfigModes.Default(),
			LeaderHandoff:          toggle.LeaderHandoffs.Default(),
			ClientsOnLeaderChange:  toggle.ClientPolicies.Default(),
			SnapCount:              100_000,
			SnapLogBytes:           64 << 20,
			SnapRetainCount:        snapRetainCountMin,
			ForceSync:              true,
			PreAllocZeros:          true,
			ContainerCheckInterval: time.Minute,
			ContainerMaxPerMinute:  10_000,
			Metrics:                membership.Address{Host: membership.Wildcard, Port: 7000},
			LogLevel:               hclog.Info,
		},
		initTicks: 10,
		syncTicks: 5,
		client:    membership.Address{Host: membership.Wildcard},
		clientSSL: sslDefaults("ssl.", false),
		quorumSSL: sslDefaults("ssl.quorum.", true),
	}
}

// setters returns every key that the server honours.
func (s *settings) setters() map[string]setter {
	keys := map[string]setter{
		"dataDir":                 location(&s.DataDir),
		"dataLogDir":              location(&s.DataLogDir),
		keyClientPort:             port(&s.client.Port),
		keyClientPortAddress:      host(&s.client.Host),
		"secureClientPort":        port(&s.SecureClient.Port),
		"secureClientPortAddress": host(&s.SecureClient.Host),
		"sslQuorum":               boolean(&s.sslQuorum),
		keyListenOnAll:            boolean(&s.QuorumListenOnAllIPs),

		"tickTime":          milliseconds(&s.TickTime, tickMillisMax),
		"initLimit":         number(&s.initTicks, 1, ticksMax, " of ticks"),
		"syncLimit":         number(&s.syncTicks, 1, ticksMax, " of ticks"),
		"minSessionTimeout": milliseconds(&s.MinSessionTimeout, math.MaxInt32),
		"maxSessionTimeout": milliseconds(&s.MaxSessionTimeout, math.MaxInt32),

		"maxClientCnxns":         count(&s.MaxClientCnxns, 0),
		"maxCnxns":               count(&s.MaxCnxns, 0),
		"maxClientWatchBytes":    count(&s.MaxClientWatchBytes, 0),
		"globalOutstandingLimit": count(&s.GlobalOutstandingLimit, 1),
		"jute.maxbuffer":         s.setFrameBytesMax,

		keyDynamicConfigFile: location(&s.dynamicFile),
		keyOwnServer:         s.setOwnServer,
		"peerType":           func(value string) (err error) { s.peerType, err = membership.ParseRole(value); return err },
		"electionAlg":        oneOf(new(string), "3"),
		"standaloneEnabled":  boolean(&s.StandaloneEnabled),
		"reconfigEnabled":    boolean(&s.ReconfigEnabled),
		"joinEnsemble":       boolean(&s.JoinEnsemble),
		"reconfigCascading":  boolean(&s.ReconfigCascading),
		"repeatWrites":       boolean(&s.RepeatWrites),
		"replicationAlpha":   number(&s.Alpha, 1, alphaMax, " of slots"),

		"snapCount":                 count(&s.SnapCount, 1),
		"snapSizeLimitInKb":         kibibytes(&s.SnapLogBytes),
		"preAllocSize":              kibibytes(&s.SegmentBytes),
		"autopurge.snapRetainCount": count(&s.SnapRetainCount, 0),
		"preAllocZeros":             boolean(&s.PreAllocZeros),
		"forceSync":                 yesOrNo(&s.ForceSync),

		"skipACL":                         yesOrNo(&s.SkipACL),
		keySuperDigest:                    s.setSuperDigest,
		"extendedTypesEnabled":            boolean(&s.ExtendedTypesEnabled),
		"znode.container.checkIntervalMs": milliseconds(&s.ContainerCheckInterval, math.MaxInt32),
		"znode.container.maxPerMinute":    count(&s.ContainerMaxPerMinute, 1),

		"4lw.commands.whitelist":    func(value string) error { s.Whitelist = list(strings.ToLower(value)); return nil },
		"metricsProvider.className": func(value string) error { s.metricsProvider = value; return nil },
		"metricsProvider.httpHost":  host(&s.Metrics.Host),
		"metricsProvider.httpPort":  number(&s.Metrics.Port, 1, math.MaxUint16, ""),
		"pprofAddress":              hostAndPort(&s.Pprof),
		"logLevel":                  s.setLogLevel,
	}
	addToggle(keys, toggle.Replications, &s.Replication)
	addToggle(keys, toggle.ReconfigPolicies, &s.ReconfigPolicy)
	addToggle(keys, toggle.ReconfigModes, &s.ReconfigMode)
	addToggle(keys, toggle.LeaderHandoffs, &s.LeaderHandoff)
	addToggle(keys, toggle.ClientPolicies, &s.ClientsOnLeaderChange)
	maps.Copy(keys, s.clientSSL.setters())
	maps.Copy(keys, s.quorumSSL.setters())
	return keys
}

func addToggle[Value ~string](keys map[string]setter, t toggle.Toggle[Value], field *Value) {
	keys[t.Key] = oneOf(field, t.Values...)
}

const (
	// frameBytesLeast leaves room for a session's handshake and a small request.
	frameBytesLeast = 1 << 10
	// frameBytesMost leaves room in an int32 for the headers around a request.
	frameBytesMost = 1 << 30
)

// setFrameBytesMax also takes hexadecimal, in which Apache's manual gives the default.
func (s *settings) setFrameBytesMax(value string) error {
	if digits, ok := strings.CutPrefix(strings.ToLower(value), "0x"); ok {
		if n, err := strconv.ParseInt(digits, 16, 64); err == nil {
			value = strconv.FormatInt(n, 10)
		}
	}
	return number(&s.FrameBytesMax, frameBytesLeast, frameBytesMost, " of bytes")(value)
}

func (s *settings) setOwnServer(value string) error {
	m, err := membership.ParseMember(value)
	s.ownServer = &m
	return err
}

func (s *settings) setSuperDigest(value string) error {
	_, encoded, _ := strings.Cut(value, ":")
	if hash, err := base64.StdEncoding.DecodeString(encoded); value != "" && (err != nil || len(hash) != sha1.Size) {
		return errors.New("write USER:HASH, where HASH is the output of: printf USER:PASSWORD | openssl sha1 -binary | base64")
	}
	s.SuperDigest = value
	return nil
}

func (s *settings) setLogLevel(value string) error {
	s.LogLevel = hclog.LevelFromString(value)
	return oneOf(new(string), "trace", "debug", "info", "warn", "error", "off")(value)
}
