#include "matrix_file.hpp"

#include "program.hpp"

#include <array>
#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <memory>

namespace model {
namespace {

constexpr std::int64_t indexBytes = sizeof(PetscInt);
constexpr std::int64_t scalarBytes = sizeof(PetscScalar);

std::int64_t readIndex(std::istream &file) {
  std::uint64_t bigEndian = 0;
  for (int byte = 0; byte < indexBytes; ++byte) bigEndian = bigEndian << 8U | static_cast<unsigned char>(file.get());
  return static_cast<PetscInt>(bigEndian);
}

std::string faultInHeader(std::istream &file) {
  std::string start(8, ' ');
  file.read(start.data(), static_cast<std::streamsize>(start.size()));
  file.clear();
  file.seekg(0);
  const std::int64_t id = readIndex(file);
  if (id == MAT_FILE_CLASSID) return "";
  if (id == VEC_FILE_CLASSID) return "starts with a vector, not a matrix";
  const std::string matrixId{0, 0x12, 0x7b, 0x50};
  if (start.find(matrixId) != std::string::npos) {
    return format("was written with %d-bit indices, and this PETSc has %d-bit ones", indexBytes == 4 ? 64 : 32,
                  static_cast<int>(8 * indexBytes));
  }
  return "is not a PETSc binary matrix; write one with MatView() or with -ksp_view_mat binary:<file>";
}

std::string faultInPattern(std::istream &file, std::int64_t rows, std::int64_t entries) {
  std::int64_t counted = 0;
  for (std::int64_t row = 0; row < rows; ++row) {
    const std::int64_t length = readIndex(file);
    if (length < 0 || length > rows) return "is damaged: row " + std::to_string(row) + " has an impossible length";
    counted += length;
  }
  if (counted != entries) return "is damaged: its row lengths do not add up to its number of entries";
  for (std::int64_t entry = 0; entry < entries; ++entry) {
    const std::int64_t column = readIndex(file);
    if (column < 0 || column >= rows) return "is damaged: it has an entry in column " + std::to_string(column);
  }
  return "";
}

// Where a vector of the matrix's size starts, if one comes next; else 0.
std::int64_t vectorAfterMatrix(std::istream &file) {
  file.seekg(2 * indexBytes);
  const std::int64_t rows = readIndex(file);
  const std::int64_t entries = readIndex(file);
  const std::int64_t start = (4 + rows + entries) * indexBytes + entries * scalarBytes;
  file.seekg(start);
  return readIndex(file) == VEC_FILE_CLASSID && readIndex(file) == rows ? start : 0;
}

// Empty if the file holds a square sparse matrix that this PETSc can read.
std::string faultInFile(const std::string &path) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) return "is a directory";
  const auto size = static_cast<std::int64_t>(std::filesystem::file_size(path, error));
  if (error) return "cannot be read: " + error.message();
  if (size == 0) return "is empty";
  std::ifstream file(path, std::ios::binary);
  if (!file) return "cannot be opened for reading";
  if (std::string fault = faultInHeader(file); !fault.empty()) return fault;
  const std::int64_t rows = readIndex(file);
  const std::int64_t columns = readIndex(file);
  const std::int64_t entries = readIndex(file);
  if (!file) return "is cut off inside its header";
  if (rows != columns) return "is not square: it is " + std::to_string(rows) + " by " + std::to_string(columns);
  if (entries < 0) return "holds a dense matrix; write it as MATAIJ";
  if (rows <= 0 || entries == 0) return "holds a matrix with no entries";

  const std::int64_t patternBytes = (4 + rows + entries) * indexBytes;
  // The header does not give the width of a value. After the last one comes the file's end, or another object's id.
  const auto valuesTake = [&](std::int64_t bytes) {
    const std::int64_t end = patternBytes + entries * bytes;
    if (end + indexBytes > size) return end == size;
    file.seekg(end);
    const std::int64_t next = readIndex(file);
    return next >= PETSC_SMALLEST_CLASSID && next <= PETSC_SMALLEST_CLASSID + 100;
  };
  if (valuesTake(scalarBytes / 2)) {
    return PetscDefined(USE_COMPLEX) ? "is real, and this PETSc is complex" : "is in single precision, or cut off";
  }
  if (const std::int64_t needed = patternBytes + entries * scalarBytes; size < needed) {
    return "is cut off: it has " + std::to_string(size) + " bytes of the " + std::to_string(needed) + " it needs";
  }
  if (!valuesTake(scalarBytes)) {
    return valuesTake(2 * scalarBytes) ? "has wider values than this PETSc's scalars; is it complex?"
                                       : "is damaged: what follows its matrix is no PETSc object";
  }
  if (const std::int64_t start = vectorAfterMatrix(file);
      start > 0 && size < start + 2 * indexBytes + rows * scalarBytes) {
    return "is cut off inside its right-hand side";
  }
  file.clear();
  file.seekg(4 * indexBytes);
  return faultInPattern(file, rows, entries);
}

// MatView() records it in a second file.
PetscInt recordedBlockSize(const std::string &path) {
  std::ifstream info(path + ".info");
  for (std::string word; info >> word;) {
    if (PetscInt size = 0; word == "-matload_block_size" && info >> size && size > 0) return size;
  }
  return 1;
}

// PETSc gives a meaning to ${HOME}, ftp:// or .gz in a name, so it is shown only the open file.
PetscErrorCode readBinary(const std::string &path, std::int64_t start,
                          const std::function<PetscErrorCode(PetscViewer)> &load) {
  PetscFunctionBeginUser;
  const std::unique_ptr<FILE, int (*)(FILE *)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open '%s'", path.c_str());
  PetscViewer viewer = nullptr;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, format("/dev/fd/%d", fileno(file.get())).c_str(), FILE_MODE_READ,
                                  &viewer));
  int descriptor = 0;
  off_t reached = 0;
  PetscCall(PetscViewerBinaryGetDescriptor(viewer, &descriptor));
  if (isFirstRank()) PetscCall(PetscBinarySeek(descriptor, start, PETSC_BINARY_SEEK_SET, &reached));
  PetscCall(load(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode checkMatrixFile(const std::string &path) {
  PetscFunctionBeginUser;
  std::array<char, 256> fault{};
  if (isFirstRank()) faultInFile(path).copy(fault.data(), fault.size() - 1);
  PetscCallMPI(MPI_Bcast(fault.data(), static_cast<int>(fault.size()), MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscCheck(fault[0] == 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The matrix file '%s' %s", path.c_str(),
             fault.data());
  PetscFunctionReturn(0);
}

PetscErrorCode loadMatrix(const std::string &path, Mat *A, bool &rowsSumToZero) {
  PetscFunctionBeginUser;
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSetBlockSize(*A, recordedBlockSize(path)));
  PetscCall(readBinary(path, 0, [&](PetscViewer viewer) { return MatLoad(*A, viewer); }));

  Vec sums = nullptr;
  Vec diagonal = nullptr;
  PetscReal largestSum = 0;
  PetscCall(MatCreateVecs(*A, &diagonal, &sums));
  PetscCall(MatGetRowSum(*A, sums));
  PetscCall(MatGetDiagonal(*A, diagonal));
  PetscCall(VecReciprocal(diagonal));
  PetscCall(VecPointwiseMult(sums, sums, diagonal));
  PetscCall(VecNorm(sums, NORM_INFINITY, &largestSum));
  rowsSumToZero = largestSum < 100 * PETSC_MACHINE_EPSILON;
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(0);
}

PetscErrorCode loadRightHandSide(const std::string &path, Vec b) {
  PetscFunctionBeginUser;
  std::ifstream file(path, std::ios::binary);
  std::int64_t start = isFirstRank() ? vectorAfterMatrix(file) : 0;
  PetscCallMPI(MPI_Bcast(&start, 1, MPI_INT64_T, 0, PETSC_COMM_WORLD));
  if (start > 0) PetscCall(readBinary(path, start, [&](PetscViewer viewer) { return VecLoad(b, viewer); }));
  PetscFunctionReturn(0);
}

} // namespace model
