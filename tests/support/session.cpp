// This file holds all of Catch2 2, and is slow to compile. It sees no PETSc, so that a compiler cache can share it.
#include "support/session.hpp"

#define CATCH_CONFIG_RUNNER
#include "support/catch.hpp"

#if CATCH_VERSION_MAJOR >= 3
#include <catch2/catch_session.hpp>
#endif

int test::runSession(int argc, char **argv, bool silent) {
  Catch::Session session;
  // Every rank must run the same tests in the same order.
  session.configData().rngSeed = 1;
#if CATCH_VERSION_MAJOR >= 3
  session.configData().runOrder = Catch::TestRunOrder::Declared;
  auto &output = session.configData().defaultOutputFilename;
#else
  auto &output = session.configData().outputFilename;
#endif
  if (const int status = session.applyCommandLine(argc, argv)) return status;
  if (silent) output = "/dev/null";
  return session.run();
}
