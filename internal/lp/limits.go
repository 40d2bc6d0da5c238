package lp

import "time"

// Sizes. docs/faults.md states those that a user can meet.
const (
	// ManifestBytesMax bounds an encoded manifest.
	ManifestBytesMax = 16 << 20

	membersMax       = 1024
	scenarioBytesMax = 1 << 20
	inputsMax        = 16
	snapshotsMax     = 10_000
	blobBytesMax     = 1 << 40
	textBytesMax     = 2048
	nameBytesMax     = 128
	// snapshotShardsMax, snapshots times daemons, keeps a manifest within its limit.
	snapshotShardsMax = 100_000
	// eventsMax is how many of the newest stops, and of recoveries, are listed.
	eventsMax = 4096
	// checkpointsMax is how many checkpoints a recovery chooses among.
	checkpointsMax = 16
	peekMax        = 1 << 17

	smallBytesMax   = 64 << 10
	controlBytesMax = 128 << 20
	bulkBytesMax    = 1<<31 - 1
	pieceBytes      = 32 << 20
	chunkBytes      = 1 << 20
)

// Queues. No correct member overfills one.
const (
	framesAheadMax = 4
	earlyMax       = 256
	signalsMax     = 1 << 16
	savesMax       = 16
	readsMax       = 64
	peeksMax       = 256
	deadMax        = 64

	// parcelsInFlight is how many parcels a donor sends to one member before any is loaded.
	parcelsInFlight = 4
	fetchesAtOnce   = 4
	// savesInFlight is how many checkpoints may be incomplete before stepping waits for the disk.
	savesInFlight = 2
)

// Times. Only faults and joins ever wait for one.
const (
	beaconEvery = 500 * time.Millisecond
	// repeatEvery paces every question that may have been lost.
	repeatEvery = time.Second
	// promiseWithin is how long a proposer waits for a living member that does not answer.
	promiseWithin = 10 * time.Second
	// followFor is how long a promise keeps a daemon from proposing.
	followFor = 3 * time.Second
	// meetWithin is how long daemons get to find each other, after a start or a partition.
	meetWithin = 5 * time.Second
	// holdersWithin is how long a recovery waits for the missing holders of a newer checkpoint.
	holdersWithin = 15 * time.Second
	// strayFor is how long a member's beacon may deny being in the epoch.
	strayFor = 8 * time.Second
	// A rival group must last rivalAheadFor to win by its step, and rivalFor to win a tie.
	rivalAheadFor = 1500 * time.Millisecond
	rivalFor      = 5 * time.Second
	// joinAfter lets all members meet a newcomer, and newcomers share a stop.
	joinAfter   = 300 * time.Millisecond
	chunkWithin = 5 * time.Second
	peekWithin  = 3 * time.Second
	// endWithin is how long Submit waits for news that the last run has ended.
	endWithin = 2 * time.Second
)
