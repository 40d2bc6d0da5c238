// Package loadbalance decides when and how to share work out again. It moves nothing itself.
//
// Between stops, a Trigger watches an LP's waiting and Windows divides its entities among its
// workers. At a stop, Shares turns measured speeds into shares; Strips, Blocks, Bisect or
// Partition cuts the world into parts; and Relabel hands each part to the LP that holds most of
// it. Predict estimates the step time of a cluster from measurements of another.
//
// Every result depends on the arguments alone, so LPs that share their summaries compute the
// same plan. Tiles are listed row by row. Shares are relative speeds, one for each part; there
// are from 1 to 65,536 parts, and a part may come out empty. Measurements that are negative or
// not finite count as missing, while slices of the wrong length are the caller's bug and panic.
package loadbalance
