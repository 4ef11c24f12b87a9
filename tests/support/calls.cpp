#include "support/calls.hpp"

#include "support/catch.hpp"

#include <sstream>
#include <unistd.h>

namespace test {
namespace {

PetscErrorCode keepMessage(MPI_Comm /*comm*/, int /*line*/, const char * /*function*/, const char * /*file*/,
                           PetscErrorCode code, PetscErrorType type, const char *message, void *kept) {
  if (type == PETSC_ERROR_INITIAL) *static_cast<std::string *>(kept) = message;
  return code;
}

std::string readAndClose(FILE *file) {
  std::string text;
  std::rewind(file);
  for (int c = std::fgetc(file); c != EOF; c = std::fgetc(file)) text += static_cast<char>(c);
  std::fclose(file);
  return text;
}

} // namespace

void requireSuccess(int code, const char *call, const char *file, int line) {
  if (code != 0) FAIL(file << ':' << line << ": " << call << " returned error " << code);
}

int rank(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

int ranks(MPI_Comm comm) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

Options::Options(const std::string &options) {
  PETSC_OK(PetscOptionsCreate(&database_));
  PETSC_OK(PetscOptionsInsertString(database_, options.c_str()));
  PETSC_OK(PetscOptionsPush(database_));
}

Options::~Options() {
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsPop());
  PetscCallAbort(PETSC_COMM_SELF, PetscOptionsDestroy(&database_));
}

std::string errorOf(const std::function<PetscErrorCode()> &call) {
  std::string message = "(an error without a message)";
  PETSC_OK(PetscPushErrorHandler(keepMessage, &message));
  const PetscErrorCode code = call();
  PETSC_OK(PetscPopErrorHandler());
  return code == 0 ? "" : message;
}

std::string printedBy(FILE *stream, const std::function<void()> &call) {
  struct Redirection {
    FILE *stream;
    int original;
    ~Redirection() {
      std::fflush(stream);
      dup2(original, fileno(stream));
      close(original);
    }
  };
  FILE *file = std::tmpfile();
  std::fflush(stream);
  {
    const Redirection redirection{stream, dup(fileno(stream))};
    dup2(fileno(file), fileno(stream));
    call();
  }
  return readAndClose(file);
}

std::string broadcast(std::string text, MPI_Comm comm) {
  auto length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, 0, comm);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, 0, comm);
  return text;
}

std::string viewOf(PetscObject object) {
  MPI_Comm comm = PetscObjectComm(object);
  FILE *file = std::tmpfile();
  {
    Handle<PetscViewer> viewer;
    PETSC_OK(PetscViewerASCIIOpenWithFILE(comm, file, viewer.out()));
    PETSC_OK(PetscObjectView(object, viewer));
  }
  return broadcast(readAndClose(file), comm);
}

std::string lineAfter(const std::string &text, const std::string &label) {
  std::istringstream lines(text);
  for (std::string line; std::getline(lines >> std::ws, line);)
    if (line.compare(0, label.size(), label) == 0) return line.substr(label.size());
  return "";
}

PetscEventPerfInfo logged(const char *event) {
  PetscLogEvent id = -1;
  PetscEventPerfInfo info{};
  PETSC_OK(PetscLogEventGetId(event, &id));
  REQUIRE(id >= 0);
  PETSC_OK(PetscLogEventGetPerfInfo(0, id, &info));
  return info;
}

double maxOverRanks(double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
  return value;
}

double sumOverRanks(double value) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
  return value;
}

bool sameOnAllRanks(double value) { return maxOverRanks(value) == -maxOverRanks(-value); }

} // namespace test
