// Package engine holds one LP's entities and cells, and steps them. It knows ranks,
// but no peers, sockets or disks.
//
// A [World] is a scenario made ready to run. An [Engine] is filled by
// [Engine.Populate] or [Engine.Load], begins an epoch with [Engine.Open], and then
// goes through rounds: [Engine.Send], [Engine.Finish] if it is [Engine.Unfinished],
// and [Engine.Receive]. [Engine.Halt] and [Engine.Ship] end the epoch. It takes one
// call at a time, and is of no further use after an error.
//
// # Invariants
//
//   - Rules read the tables and cells named cur, which do not change in a phase,
//     and write their own row or cell of next. So no order of work can matter.
//   - In cur, entities are sorted by bin and then ID, phantoms among them. Bins
//     follow from the scenario alone, so neighbours come in one order everywhere.
//   - Every entity has one host. An LP knows the owner and the heir of each unit
//     that its own units can affect, and has a link to both.
//   - Nothing that is measured reaches a rule.
package engine
