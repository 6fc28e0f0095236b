// Package ratelimit counts calls exactly and judges them against limits.
//
// A counter is nothing but the history of one [Key]: when its calls came and
// what they cost. Limits are not part of it. They arrive with each [Charge],
// so several can read one history, and an edited limit applies at once to the
// calls already counted.
//
// [Counters.Take] checks and counts any number of charges in one atomic step,
// so that layered limits never drain one another. When the true cost is known
// only afterwards, take the most it can be and [Counters.Refund] the rest.
//
// [Sets] count distinct members in place of calls.
//
// [Memory] counts for one process, and [Redis] for all that share it.
//
// # Precision
//
// No span of a sliding window's length admits more than its maximum, and a
// call leaves the window exactly one length after it came. Two economies keep
// histories small. Both can only make a call count for longer, never shorter:
//
//   - Calls in the same millisecond leave the window with the last of them.
//   - Under a flood of counted refusals, calls that already have more than the
//     maximum after them are dated coarsely, and can no longer be refunded.
//     The limits in force decide as they would have; only [Usage.Used], or a
//     limit raised later, can tell.
package ratelimit
