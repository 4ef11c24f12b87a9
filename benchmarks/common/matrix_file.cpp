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
  const std::int64_t needed = patternBytes + entries * scalarBytes;
  if (size < needed) {
    return "is cut off: it has " + std::to_string(size) + " bytes of the " + std::to_string(needed) + " it needs" +
           (PetscDefined(USE_COMPLEX) ? " (or it is real, and this PETSc is complex)" : "");
  }
  if (std::string fault = faultInPattern(file, rows, entries); !fault.empty()) return fault;
  if (size >= needed + entries * scalarBytes) { // other objects may follow, and each starts with a class id
    file.seekg(needed);
    const std::int64_t next = readIndex(file);
    if (next < PETSC_SMALLEST_CLASSID || next > PETSC_SMALLEST_CLASSID + 100) {
      return "has wider values than this PETSc's scalars; is it complex?";
    }
  }
  return "";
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
PetscErrorCode readBinary(const std::string &path, Mat A) {
  PetscFunctionBeginUser;
  const std::unique_ptr<FILE, int (*)(FILE *)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open '%s'", path.c_str());
  PetscViewer viewer = nullptr;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, format("/dev/fd/%d", fileno(file.get())).c_str(), FILE_MODE_READ,
                                  &viewer));
  PetscCall(MatSetBlockSize(A, recordedBlockSize(path)));
  PetscCall(MatLoad(A, viewer));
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
  PetscCall(readBinary(path, *A));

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

  std::string type = MATAIJ;
  PetscCall(getOption("-dm_mat_type", type));
  if (type != MATAIJ) PetscCall(MatConvert(*A, type.c_str(), MAT_INPLACE_MATRIX, A));
  PetscFunctionReturn(0);
}

} // namespace model
