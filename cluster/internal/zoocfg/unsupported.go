package zoocfg

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// protection is a key by which Apache guards something that this server does not.
type protection struct {
	// harmless is the value that asks for nothing, as an empty one does too.
	harmless string
	lack     string
}

const (
	lacksSASL       = "this server has no SASL, and would let in those whom the key keeps out"
	lacksRevocation = "this server does not check whether a certificate is revoked"
)

var protections = map[string]protection{
	"requireClientAuthScheme":                {"", lacksSASL},
	"sessionRequireClientSASLAuth":           {"false", lacksSASL},
	"quorum.auth.enableSasl":                 {"false", lacksSASL + " (sslQuorum authenticates servers)"},
	"quorum.auth.learnerRequireSasl":         {"false", lacksSASL + " (sslQuorum authenticates servers)"},
	"quorum.auth.serverRequireSasl":          {"false", lacksSASL + " (sslQuorum authenticates servers)"},
	"enforce.auth.enabled":                   {"false", "this server cannot require that every session authenticates"},
	"enforceQuota":                           {"false", "this server does not enforce quotas"},
	"audit.enable":                           {"false", "this server keeps no audit log"},
	"DigestAuthenticationProvider.enabled":   {"true", "this server cannot turn digest authentication off"},
	"DigestAuthenticationProvider.digestAlg": {"SHA1", "this server hashes digest passwords with SHA1 only"},
	"ssl.crl":                                {"false", lacksRevocation},
	"ssl.ocsp":                               {"false", lacksRevocation},
	"ssl.quorum.crl":                         {"false", lacksRevocation},
	"ssl.quorum.ocsp":                        {"false", lacksRevocation},
}

func (p protection) check(e entry) error {
	if e.value == "" || strings.EqualFold(e.value, p.harmless) {
		return nil
	}
	return e.errorf("%s; remove the key to run without that protection", p.lack)
}

// keyReadOnlyMode is the one key without effect that Apache takes as a flag without its prefix.
const keyReadOnlyMode = "readonlymode.enabled"

// withoutEffect lists Apache's keys that mean nothing here, as patterns under the reason.
var withoutEffect = map[string]string{
	"old logs and snapshots are always purged": "autopurge.purgeInterval",
	"there is no admin server":                 "admin.*",
	"there is no read-only mode":               keyReadOnlyMode,
	"the schemes are world, auth, digest and ip, and there is no SASL": `authProvider.* sasl.* kerberos.* kinit quorum.auth.*
		jaasLoginRenew allowSaslFailedClients superUser superUser.* SASLAuthenticationProvider.* X509AuthenticationProvider.*
		letAnySaslUserDoX requireKerberosConfig security.auth_to_local enforce.auth.schemes ensembleAuthName ssl*.authProvider`,
	"keys and certificates are read from plain PEM files": "ssl*Store.type ssl*Store.password ssl*Store.passwordPath",
	"a port takes either TLS or plain connections":        "portUnification client.portUnification",
	"the log goes to standard error, at logLevel":         "log.* root.logger console.threshold tracelog.* audit.*",
	"it tunes a part of Apache ZooKeeper that this server does not have": `bitHashCacheSize clientPortListenBacklog
		clientTcpKeepAlive client.certReload closeSessionTxn.enabled cnxTimeout commitLogCount commitProcessor.*
		connectToLearnerMasterLimit connection_throttle_* datadir.autocreate db.autocreate digest.enabled
		electionPortBindRetry emulate353TTLNodes enableEagerACLCheck fastleader.* fips-mode flushDelay follower.*
		forceSnapshotSync forward_learner_* fsync.warningthresholdms intBufferStartingSizeBytes jmx.*
		jute.maxbuffer.extrasize jvm.pause.* largeRequest* leader.* leaderConnectDelayDuringRetryMs leaderServes learner.*
		localSessionsEnabled localSessionsUpgradingEnabled maxBatchSize maxGetChildrenResponseCacheSize
		maxInProcessingDeadWatchers maxResponseCacheSize maxWriteQueuePollTime messageTracker.*
		metricsProvider.exportJvmInfo metricsProvider.*Worker* metricsProvider.maxQueueSize multiAddress.* netty.* nio.*
		observer.* observerMaster* oraclePath pathStats.* quorum.cnxn.threads.size quorumCnxnTimeoutMs request_*
		serializeLastProcessedZxid.enabled serverCnxnFactory snapshot.* snapshotSizeFactor ssl*.context.supplier.class
		ssl*.handshakeDetectionTimeoutMillis ssl*.sslProvider sslQuorumReloadCertFiles syncEnabled tcpKeepAlive
		throttled_op_wait_time txnLogSizeLimitInKb watchManagerName watcherClean* znode.container.maxNeverUsedIntervalMs`,
}

// whyWithoutEffect explains an Apache key that means nothing here.
func whyWithoutEffect(name string) (reason string, ok bool) {
	for reason, patterns := range withoutEffect {
		for pattern := range strings.FieldsSeq(strings.ToLower(patterns)) {
			if matched, _ := path.Match(pattern, name); matched {
				return reason, true
			}
		}
	}
	return "", false
}

// nearest returns the known key that is the fewest edits from name.
func nearest(name string, honoured map[string]setter) string {
	known := slices.Concat(slices.Sorted(maps.Keys(honoured)), slices.Sorted(maps.Keys(protections)),
		[]string{"server.N", "group.N", "weight.N"})
	name = name[:min(len(name), comparedBytesMax)]
	best, least := "", comparedBytesMax+1
	for _, key := range known {
		if distance := levenshtein.ComputeDistance(name, strings.ToLower(key)); distance < least {
			best, least = key, distance
		}
	}
	return best
}

// comparedBytesMax is longer than any key, and bounds the work for a line of garbage.
const comparedBytesMax = 64
