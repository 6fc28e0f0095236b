// Package guardfile translates the rate limits of four other products into
// guards: Azure API Management, 42Crunch, BizFirst and TALXIS.
//
// XML, JSON and YAML are all read into one kind of tree, whose nodes know
// their line. A translator for each format walks that tree, and every rule
// that it drafts is compiled at once, so a fault of any kind comes with a line.
//
// How a file was saved does not matter: encoding, letter case, quotes around
// numbers. What it says does, since a limit that is misread protects nothing.
// An unknown or repeated attribute is a fault, and so is a limit in a place
// where its meaning would change. So is a limit that no guard can keep. What is
// plainly something other than a limit is listed in [File.Skipped].
package guardfile
