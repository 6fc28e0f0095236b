// Package policy is the one gate that reads, writes and token resolutions pass.
//
// A request begins a Call, and opens a Pass for each resource that it uses. The
// pass is then asked, in this order:
//
//	Admit     may the subject make another call?     (the execution limit)
//	Permits   may it reach this record?              (the policies' logic)
//	Within    may one call reach this many records?  (the result limit)
//	Release   may these records go out?              (guards' budgets, and the audit entry)
//	Show      may its walk have shown them all?      (the result limit, over pages)
//	Conclude  what is the caller told?               (announced or silent)
//
// Nothing outside this package reads a threshold to enforce it.
package policy
