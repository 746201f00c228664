package record

import "cmp"

// CauseOf returns the likely cause of a kind of error, and what to do about it.
func CauseOf(kind string) string {
	return cmp.Or(causes[kind], "zklab does not know this code. See the server's log and its manual.")
}

// causes has the likely cause of each kind of error, and what to do about it.
// The kinds are the servers' codes, and the three that the generator adds.
var causes = map[string]string{
	"ConnectionLoss": "The connection ended with the request in flight. An event explains that; otherwise a server " +
		"stopped or lost its leader, or load.size is over its jute.maxbuffer.",
	"Unanswered": "No reply had come when the run stopped waiting. The ensemble had no quorum, or was far behind: " +
		"lower load.outstanding or load.rate.",
	"Unsent": "The request came due, and its client had no connection or no room for it. " +
		"Lower load.rate, or raise load.clients or load.outstanding.",

	"SystemError":          "The server failed inside. See its log.",
	"RuntimeInconsistency": "Another operation of the same multi failed, or the server found a fault. See its log.",
	"DataInconsistency":    "The server found its data damaged. See its log before you load it further.",
	"MarshallingError": "The server could not read the request or encode the reply. " +
		"Lower load.size, or take from load.mix what that server lacks.",
	"Unimplemented": "The server lacks an operation of load.mix, or has it off. " +
		"For createTTL, start the servers with -Dzookeeper.extendedTypesEnabled=true " +
		"(for zklab's own, --set cluster.extendedTypesEnabled=true).",
	"OperationTimeout":   "The server gave up waiting, as under overload. Lower load.outstanding or load.rate.",
	"BadArguments":       "The server refused a path, a flag or a size. Check the chroot, load.size and load.mix.",
	"UnknownSession":     "The leader did not know the session, which had expired or was local to another server.",
	"NewConfigNoQuorum":  "Too few servers of the new configuration were up and in sync. Start the joiners first.",
	"ReconfigInProgress": "Another change of membership was under way. Leave more time between changes.",
	"APIError":           "The server refused the request without a reason. See its log.",
	"NoNode": "The node was gone. After a lost connection or session a few such are normal; " +
		"otherwise another client deleted the load's nodes.",
	"NoAuth":                  "An ACL forbids it. Give --auth, or a chroot in --connect that you may write to.",
	"BadVersion":              "The node had changed: another client wrote it, or a lost write was applied after all.",
	"NoChildrenForEphemerals": "The parent is an ephemeral node. Give --connect a persistent chroot.",
	"NodeExists":              "Another client made the node, or a create whose connection was lost had been applied.",
	"NotEmpty":                "The node had children, from another client or a create whose connection was lost.",
	"SessionExpired": "The ensemble did not hear from the client for its session timeout, in an outage or under " +
		"overload. Lower the load or, with --connect, raise --session-timeout.",
	"InvalidACL":   "The server does not take the nodes' ACL, as when it names an identity. Give --auth.",
	"AuthFailed":   "The server refused the credentials. Check --auth, and that the server has the digest scheme.",
	"SessionMoved": "The session had moved to another server since the request was sent. A few are normal at a move.",
	"NotReadOnly": "The server had no quorum, and served only reads. " +
		"Restore the quorum, or leave that server out of --connect.",
	"NoWatcher":        "The watch to be removed had fired, or was lost with its connection.",
	"ReconfigDisabled": "The servers allow no change of membership. Set reconfigEnabled=true in their zoo.cfg.",
	"SessionClosedRequireSASL": "The servers demand authentication by SASL or another scheme " +
		"(sessionRequireClientSASLAuth, enforce.auth.enabled), which the session did not give.",
	"QuotaExceeded": "A hard quota on the path is used up. Raise it with setquota, or give --connect another chroot.",
	"ThrottledOp": "The request waited in the server for over its throttled_op_wait_time. " +
		"Lower load.outstanding or load.rate.",
}

// IsErrorKind reports whether a server or the generator can give this kind of error.
func IsErrorKind(kind string) bool { return causes[kind] != "" }
