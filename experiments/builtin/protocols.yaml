name: protocols
description: Zab, Lamport's alpha window and FRAPPÉ on the same work, with the claims of the reconfiguration paper and of FRAPPÉ's.
suite: [protocols-steady, protocols-churn, protocols-frozen]
