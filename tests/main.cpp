// Runs the tests inside one PETSc lifetime. PETSc's own options come from PETSC_OPTIONS, Catch2's from the arguments.
#define CATCH_CONFIG_EXTERNAL_INTERFACES
#include "support/catch.hpp"

#if CATCH_VERSION_MAJOR >= 3
#include <catch2/catch_test_case_info.hpp>
#include <catch2/reporters/catch_reporter_event_listener.hpp>
#include <catch2/reporters/catch_reporter_registrars.hpp>
#endif

#include "support/calls.hpp"
#include "support/session.hpp"

#include <iostream>
#include <sstream>

namespace {

/// Only the first rank has a reporter, so the others print their failures here. A failure that leaves the test ends
/// the run, because the remaining ranks would wait for this one for ever.
void reportAcrossRanks(const Catch::AssertionStats &stats, const std::string &testName) {
  const Catch::AssertionResult &result = stats.assertionResult;
  if (result.isOk() || test::ranks() == 1) return;
  const bool leavesTest = result.getResultType() == Catch::ResultWas::ThrewException ||
                          (result.m_info.resultDisposition & Catch::ResultDisposition::ContinueOnFailure) == 0;
  if (test::rank() > 0 || leavesTest) {
    std::ostringstream line;
    line << result.getSourceInfo() << ": FAILED on rank " << test::rank() << " in \"" << testName
         << "\": " << result.getExpression() << " (" << result.getExpandedExpression() << ")";
    for (const auto &info : stats.infoMessages) line << "; " << info.message;
    std::cerr << line.str() + '\n';
  }
  if (leavesTest) MPI_Abort(PETSC_COMM_WORLD, 1);
}

#if CATCH_VERSION_MAJOR >= 3
using Listener = Catch::EventListenerBase;
using Handled = void;
#else
using Listener = Catch::TestEventListenerBase;
using Handled = bool;
#endif

class RankListener : public Listener {
public:
  using Listener::Listener;
  void testCaseStarting(const Catch::TestCaseInfo &info) override {
    Listener::testCaseStarting(info);
    testName_ = info.name;
  }
  Handled assertionEnded(const Catch::AssertionStats &stats) override {
    reportAcrossRanks(stats, testName_);
    return Listener::assertionEnded(stats);
  }

private:
  std::string testName_;
};

} // namespace

CATCH_REGISTER_LISTENER(RankListener)

int main(int argc, char **argv) {
  PetscCall(PetscInitializeNoArguments());
  PetscCall(PetscLogDefaultBegin());
  PetscCall(CJMInitializePackage());
  int status = test::runSession(argc, argv, test::rank() > 0);
  MPI_Allreduce(MPI_IN_PLACE, &status, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD);
  PetscCall(PetscFinalize());
  return status;
}
