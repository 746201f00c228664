package zoocfg

import (
	"path"
	"strings"

	"zklab/internal/hint"
	"zklab/internal/zookey"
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
	// These are the families that a release of Apache may add to. Package zookey has each key.
	tunesApache: `commitProcessor.* connection_throttle_* fastleader.* follower.* jmx.* jvm.pause.*
		leader.* learner.* messageTracker.* metricsProvider.*Worker* metricsProvider.maxQueueSize
		multiAddress.* netty.* nio.* observer.* pathStats.* request_* snapshot.*`,
}

const tunesApache = "it tunes a part of Apache ZooKeeper that this server does not have"

// whyWithoutEffect explains an Apache key that means nothing here.
func whyWithoutEffect(name string) (reason string, ok bool) {
	for reason, patterns := range withoutEffect {
		for pattern := range strings.FieldsSeq(strings.ToLower(patterns)) {
			if matched, _ := path.Match(pattern, name); matched {
				return reason, true
			}
		}
	}
	if k, known := zookey.Find(name); known && !k.Reference {
		return tunesApache, true
	}
	return "", false
}

// explainIgnored says why a key that is neither honoured nor a protection has no effect.
func explainIgnored(name string) string {
	reason, isApaches := whyWithoutEffect(name)
	if _, known := zookey.Find(name); known {
		return "has no effect: " + reason
	}
	meant := zookey.Meant(name)
	var effective []string
	for _, key := range meant {
		if _, ignored := whyWithoutEffect(strings.ToLower(key)); !ignored || isProtection(key) {
			effective = append(effective, key)
		}
	}
	switch {
	case effective != nil:
		return "is unknown and has no effect; " + hint.Question(effective...)
	case isApaches:
		return "has no effect: " + reason
	case meant != nil:
		return "is unknown and has no effect, and neither has Apache's " + meant[0] + " here"
	}
	return "is unknown and has no effect"
}

func isProtection(key string) bool {
	_, ok := protections[key]
	return ok
}
