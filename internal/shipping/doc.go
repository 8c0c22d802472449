// Package shipping holds the tests of what ships beside the code: the release archives,
// the Dockerfile, and the files in deploy. They need other programs and Linux, and so
// have the build tag interop.
package shipping
