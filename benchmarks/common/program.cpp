#include "program.hpp"

#include <petsccjm.h>

#include <cstdlib>
#include <fstream>
#include <iostream>

namespace model {
namespace {

PetscErrorCode reportError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                           PetscErrorType type, const char *message, void *context) {
  if (code != PETSC_ERR_USER_INPUT) {
    return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
  }
  if (type == PETSC_ERROR_INITIAL && isFirstRank()) std::cerr << "error: " << message << std::endl;
  return code;
}

} // namespace

int runProgram(int argc, char **argv, const char *help, PetscErrorCode (*body)()) {
  if (PetscInitialize(&argc, &argv, nullptr, help) != 0) return EXIT_FAILURE;
  PetscCallAbort(PETSC_COMM_WORLD, CJMInitializePackage());
  PetscCallAbort(PETSC_COMM_WORLD, PetscPushErrorHandler(reportError, nullptr));
  PetscBool wantsHelp = PETSC_FALSE;
  PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsHasHelp(nullptr, &wantsHelp));
  const PetscErrorCode code = wantsHelp ? PetscErrorCode{} : body();
  if (code != 0 && code != PETSC_ERR_USER_INPUT) MPI_Abort(PETSC_COMM_WORLD, EXIT_FAILURE);
  PetscCallAbort(PETSC_COMM_WORLD, PetscPopErrorHandler());
  return PetscFinalize() == 0 && code == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

PetscErrorCode withOptions(const std::string &options, const std::function<PetscErrorCode()> &body) {
  PetscFunctionBeginUser;
  PetscOptions database = nullptr;
  PetscCall(PetscOptionsCreate(&database));
  PetscCall(PetscOptionsInsertString(database, options.c_str()));
  PetscCall(PetscOptionsPush(database));
  const PetscErrorCode code = body();
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&database));
  PetscFunctionReturn(code);
}

PetscErrorCode getOption(const char *name, std::string &value) {
  PetscFunctionBeginUser;
  const char *given = nullptr;
  PetscBool found = PETSC_FALSE;
  PetscCall(PetscOptionsFindPair(nullptr, nullptr, name, &given, &found));
  PetscCheck(!found || given != nullptr, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s needs a value", name);
  if (found) value = given;
  PetscFunctionReturn(0);
}

PetscErrorCode getCount(const char *name, PetscInt least, PetscInt &count) {
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, name, &count, nullptr));
  PetscCheck(count >= least, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s must be at least %" PetscInt_FMT, name, least);
  PetscFunctionReturn(0);
}

PetscErrorCode unusedOptions(std::vector<std::pair<std::string, std::string>> &options) {
  PetscFunctionBeginUser;
  PetscInt count = 0;
  char **names = nullptr;
  char **values = nullptr;
  PetscCall(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  for (PetscInt i = 0; i < count; ++i) {
    options.emplace_back(std::string("-") + names[i], values[i] != nullptr ? values[i] : "");
  }
  PetscCall(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  PetscFunctionReturn(0);
}

PetscErrorCode timed(double &seconds, const std::function<PetscErrorCode()> &body) {
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  const double start = MPI_Wtime();
  PetscCall(body());
  double elapsed = MPI_Wtime() - start;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &elapsed, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  seconds += elapsed;
  PetscFunctionReturn(0);
}

PetscErrorCode writeFile(const std::string &path, const std::string &text) {
  PetscFunctionBeginUser;
  int written = isFirstRank() && (std::ofstream(path) << text << std::flush) ? 1 : 0;
  PetscCallMPI(MPI_Bcast(&written, 1, MPI_INT, 0, PETSC_COMM_WORLD));
  PetscCheck(written, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Cannot write '%s'", path.c_str());
  PetscFunctionReturn(0);
}

bool isFirstRank() {
  int rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  return rank == 0;
}

int rankCount() {
  int ranks = 1;
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  return ranks;
}

} // namespace model
