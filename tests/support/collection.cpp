// MatLoad reads only files with its own index and scalar types, so the collection is read by hand.
#include "support/matrices.hpp"

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace test {
namespace {

const char *directory() { return std::getenv("CJM_TEST_MATRICES"); }

std::ifstream open(const std::string &file) {
  std::ifstream stream(std::string(directory()) + '/' + file, std::ios::binary);
  if (!stream) throw std::runtime_error("cannot read " + file + " in CJM_TEST_MATRICES");
  return stream;
}

std::uint64_t readBigEndian(std::istream &stream, int bytes) {
  std::uint64_t bits = 0;
  for (int i = 0; i < bytes; ++i) bits = bits << 8U | static_cast<unsigned char>(stream.get());
  if (!stream) throw std::runtime_error("a matrix in CJM_TEST_MATRICES is cut off");
  return bits;
}

PetscInt readIndex(std::istream &stream) { return static_cast<PetscInt>(readBigEndian(stream, 4)); }

double readReal(std::istream &stream) {
  const std::uint64_t bits = readBigEndian(stream, 8);
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

PetscScalar readScalar(std::istream &stream, bool complex) {
  const double real = readReal(stream);
  if (!complex) return real;
#if defined(PETSC_USE_COMPLEX)
  return {real, readReal(stream)};
#else
  throw std::runtime_error("a complex matrix needs a complex PETSc");
#endif
}

Entries readMatrix(std::istream &file, bool complex) {
  std::array<PetscInt, 4> header{}; // class, rows, columns, nonzeros
  for (PetscInt &field : header) field = readIndex(file);
  std::vector<PetscInt> lengths(header[1]);
  for (PetscInt &length : lengths) length = readIndex(file);
  std::vector<PetscInt> columns(header[3]);
  for (PetscInt &column : columns) column = readIndex(file);

  Entries entries;
  auto column = columns.begin();
  for (const PetscInt length : lengths) {
    auto &row = entries.emplace_back();
    for (PetscInt i = 0; i < length; ++i) row[*column++] = readScalar(file, complex);
  }
  return entries;
}

enum Column { Name, Rows, Nonzeros, Symmetry, Min, Max, MaxImaginary, Notes };

std::vector<std::string> indexRow(const std::string &name) {
  std::ifstream index = open("index.tsv");
  for (std::string line; std::getline(index, line);) {
    std::istringstream cells(line);
    std::vector<std::string> row;
    for (std::string cell; std::getline(cells, cell, '\t');) row.push_back(cell);
    if (row.size() > Notes && row[Name] == name) return row;
  }
  throw std::runtime_error(name + " is not in index.tsv");
}

} // namespace

bool haveCollection() { return directory() != nullptr && *directory() != '\0'; }

Entries collectionMatrix(const std::string &name) {
  const bool complex = indexRow(name)[Symmetry] == "hermitian";
  std::ifstream file = open(name + ".petsc");
  return readMatrix(file, complex);
}

Entries fieldSystem(const std::string &name, std::vector<double> &b) {
  std::ifstream file = open("../fields/" + name + ".petsc");
  Entries entries = readMatrix(file, false);
  readIndex(file); // the class
  b.resize(readIndex(file));
  for (double &value : b) value = readReal(file);
  return entries;
}

Spectrum collectionSpectrum(const std::string &name) {
  const auto row = indexRow(name);
  return {std::stod(row[Min]), std::stod(row[Max]), row[Notes].rfind("singular", 0) == 0};
}

} // namespace test
