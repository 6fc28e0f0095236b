// Package textfile reads text as editors, spreadsheets and shells save it, and
// gives UTF-8 with "\n" for line ends and no byte-order mark.
//
// A byte-order mark settles the encoding: UTF-8, UTF-16 or UTF-32. Without
// one, UTF-16 is known by its zero bytes. Anything else is UTF-8 or
// Windows-1252, which agree on ASCII, so the choice waits for the first byte
// that is not ASCII and is made on the 32 KiB from there. The choice is final:
// a file that goes on to break it is refused with the line, not misread.
//
// Windows-1252 is a guess, kept only while each word could be Western: its
// letters are of one language, and they and its symbols stand where people put
// them. Other text is refused, with the encodings that it is likely to be in.
//
// Control characters that no text has mark a binary file. Every such refusal
// is a [fault.Invalid]; an error from the source passes through unchanged.
package textfile
