// Package interop holds only tests, which set the real binary against Redis's own
// server and against unmodified Redis clients with their default options. Those that
// need more than Go have the build tag interop, and need redis-server, redis-tools,
// python3-redis, node, and the packages that testdata/package.json names.
package interop
