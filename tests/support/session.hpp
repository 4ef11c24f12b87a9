#pragma once

namespace test {

/// Runs the tests that the arguments select, and returns Catch2's exit status.
int runSession(int argc, char **argv, bool silent);

} // namespace test
