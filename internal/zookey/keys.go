package zookey

// groups has the keys, by who reads them. Apache's are those in the classes of 3.8.0, with what
// 3.9 added and 3.6 dropped. Each key under "ssl." has a twin under "ssl.quorum.".
var groups = []struct {
	apache    Source
	reference bool
	names     map[Kind]string
}{
	{Nowhere, true, map[Kind]string{
		Text: `clientsOnLeaderChange leaderHandoff logLevel ownServer pprofAddress reconfigMode
			reconfigPolicy replication`,
		Integer:     `maxClientWatchBytes replicationAlpha`,
		TrueOrFalse: `joinEnsemble preAllocZeros reconfigCascading repeatWrites`,
	}},
	{File, true, map[Kind]string{
		Text: `clientPortAddress dataDir dataLogDir dynamicConfigFile group.N
			metricsProvider.className metricsProvider.httpHost peerType secureClientPortAddress
			server.N`,
		Integer: `autopurge.snapRetainCount clientPort electionAlg initLimit maxClientCnxns
			maxSessionTimeout metricsProvider.httpPort minSessionTimeout secureClientPort syncLimit
			tickTime weight.N`,
		TrueOrFalse: `quorumListenOnAllIPs reconfigEnabled sslQuorum standaloneEnabled`,
	}},
	{LateProperty, true, map[Kind]string{
		Text: `4lw.commands.whitelist DigestAuthenticationProvider.superDigest ssl.ciphersuites
			ssl.clientAuth ssl.enabledProtocols ssl.keyStore.location ssl.protocol
			ssl.trustStore.location`,
		TrueOrFalse: `ssl.clientHostnameVerification ssl.hostnameVerification`,
	}},
	{Property, true, map[Kind]string{
		Integer:     `globalOutstandingLimit maxCnxns preAllocSize snapCount snapSizeLimitInKb`,
		TrueOrFalse: `extendedTypesEnabled`,
		YesOrNo:     `forceSync skipACL`,
	}},
	{BareProperty, true, map[Kind]string{
		Integer: `jute.maxbuffer znode.container.checkIntervalMs znode.container.maxPerMinute`,
	}},
	{BareProperty, false, map[Kind]string{
		Text:        `java.security.auth.login.config`,
		Integer:     `znode.container.maxNeverUsedIntervalMs`,
		TrueOrFalse: `follower.nodelay leader.nodelay readonlymode.enabled`,
	}},
	{File, false, map[Kind]string{
		Text: `oraclePath quorum.auth.kerberos.servicePrincipal quorum.auth.learner.saslLoginContext
			quorum.auth.server.saslLoginContext`,
		Integer: `autopurge.purgeInterval clientPortListenBacklog connectToLearnerMasterLimit
			jvm.pause.info-threshold.ms jvm.pause.sleep.time.ms jvm.pause.warn-threshold.ms
			observerMasterPort quorum.cnxn.threads.size`,
		TrueOrFalse: `jvm.pause.monitor localSessionsEnabled localSessionsUpgradingEnabled
			metricsProvider.exportJvmInfo portUnification quorum.auth.enableSasl
			quorum.auth.learnerRequireSasl quorum.auth.serverRequireSasl sslQuorumReloadCertFiles
			syncEnabled`,
	}},
	{LateProperty, false, map[Kind]string{
		Text: `admin.commandURL admin.serverAddress authProvider.N
			SASLAuthenticationProvider.superPassword ssl.authProvider ssl.context.supplier.class
			ssl.keyStore.password ssl.keyStore.passwordPath ssl.keyStore.type ssl.sslProvider
			ssl.trustStore.password ssl.trustStore.passwordPath ssl.trustStore.type superUser.N`,
		Integer: `admin.httpVersion admin.idleTimeout admin.serverPort
			ssl.handshakeDetectionTimeoutMillis`,
		TrueOrFalse: `admin.enableServer admin.forceHttps admin.portUnification ssl.crl ssl.ocsp`,
	}},
	{Property, false, map[Kind]string{
		Text: `audit.impl.class DigestAuthenticationProvider.digestAlg enforce.auth.schemes
			ensembleAuthName jmx.log4j.mbean kinit letAnySaslUserDoX sasl.serverconfig
			security.auth_to_local serverCnxnFactory snapshot.compression.method superUser
			testingonly.initialZxid watchManagerName X509AuthenticationProvider.superUser`,
		Integer: `bitHashCacheSize cnxTimeout commitLogCount commitProcessor.maxCommitBatchSize
			commitProcessor.maxReadBatchSize commitProcessor.numWorkerThreads
			commitProcessor.shutdownTimeout connection_throttle_fill_count
			connection_throttle_fill_time connection_throttle_freeze_time
			connection_throttle_global_session_weight connection_throttle_local_session_weight
			connection_throttle_renew_session_weight connection_throttle_tokens
			electionPortBindRetry fastleader.maxNotificationInterval
			fastleader.minNotificationInterval flushDelay fsync.warningthresholdms
			intBufferStartingSizeBytes jute.maxbuffer.extrasize largeRequestMaxBytes
			largeRequestThreshold leader.ackLoggingFrequency leader.maxConcurrentDiffSyncs
			leader.maxConcurrentSnapshots leader.maxConcurrentSnapshotTimeout
			leader.maxConcurrentSnapSyncs leader.maxTimeToWaitForEpoch
			leaderConnectDelayDuringRetryMs maxBatchSize maxGetChildrenResponseCacheSize
			maxInProcessingDeadWatchers maxResponseCacheSize maxWriteQueuePollTime
			messageTracker.BufferSize multiAddress.reachabilityCheckTimeoutMs
			netty.server.outstandingHandshake.limit nio.directBufferBytes nio.numSelectorThreads
			nio.numWorkerThreads nio.sessionlessCnxnTimeout nio.shutdownTimeout
			observer.election.DelayMs observer.reconnectDelayMs observerMaster.sizeLimit
			pathStats.delay pathStats.initialDelay pathStats.maxDepth pathStats.slotCapacity
			pathStats.slotDuration pathStats.topPathMax quorumCnxnTimeoutMs
			request_throttle_max_requests request_throttle_stall_time
			request_throttler.shutdownTimeout throttled_op_wait_time txnLogSizeLimitInKb
			watcherCleanIntervalInSeconds watcherCleanThreadsNum watcherCleanThreshold`,
		Fraction: `connection_throttle_decrease_ratio connection_throttle_drop_decrease
			connection_throttle_drop_increase pathStats.sampleRate snapshotSizeFactor`,
		TrueOrFalse: `allowSaslFailedClients audit.enable client.certReload client.portUnification
			clientTcpKeepAlive closeSessionTxn.enabled connection_throttle_weight_enabled
			datadir.autocreate db.autocreate digest.enabled DigestAuthenticationProvider.enabled
			emulate353TTLNodes enableEagerACLCheck enforce.auth.enabled enforceQuota fips-mode
			follower.skipLearnerRequestToNextProcessor forceSnapshotSync
			forward_learner_requests_to_commit_processor_disabled jmx.log4j.disable
			kerberos.canonicalizeHostNames kerberos.removeHostFromPrincipal
			kerberos.removeRealmFromPrincipal leader.closeSocketAsync learner.asyncSending
			learner.closeSocketAsync messageTracker.Enabled multiAddress.enabled
			multiAddress.reachabilityCheckEnabled netty.advancedFlowControl.enabled
			netty.server.earlyDropSecureConnectionHandshakes observer.syncEnabled pathStats.enabled
			request_stale_connection_check request_stale_latency_check request_throttle_drop_stale
			requireKerberosConfig serializeLastProcessedZxid.enabled sessionRequireClientSASLAuth
			snapshot.trust.empty tcpKeepAlive`,
		YesOrNo: `leaderServes`,
	}},
}
