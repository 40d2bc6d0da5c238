// Package lp is everything that a daemon decides: one deterministic [Node], with no goroutine,
// clock, socket or randomness of its own. Events go in with the time, and [Effects] come out,
// so the same code runs on real sockets and on the simulated network.
//
// The driver must:
//
//  1. call [New], then [Node.Start], before any other method;
//  2. make one call at a time, with a time that never falls;
//  3. pass on each call's Sends, in order, before the next call;
//  4. run each [Job] outside those calls, and then hand it to [Node.Done];
//  5. call [Node.Tick] about every [TickEvery]. No step or stop waits for a tick.
//
// # Invariants
//
// A run is a chain of epochs. Within one, every member knows the same members and plan, and
// any loss of a message or a member abandons it. The survivors then agree on a ballot, and
// begin again from the newest checkpoint that they can assemble. Any epoch of a run computes
// the same answer, so rival groups waste time but cannot disagree.
//
// The engine is touched only by jobs of the engine lane, and the disk only by jobs. A job
// shares nothing that changes with the Node: it takes its input when it is handed out, and its
// results are applied in Done.
package lp
