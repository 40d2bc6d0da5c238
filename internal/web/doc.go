// Package web shows a run: the live page and /metrics on --http, and report.html.
//
// The page and the report are one document, whose script is the modules in page/.
// The report carries its data, and the live page asks for two JSON documents: an
// overview, which the daemon knows already, and a glimpse, which it must ask the
// other LPs for.
//
// Nothing here changes a run, and nothing is done between requests. Answers are
// shared for a while, so the cost to the run does not grow with the audience.
package web
