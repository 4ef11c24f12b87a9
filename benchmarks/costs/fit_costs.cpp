// Times the fast sweepers on a range of matrices, and prints the prices of
// src/sweepers/costs.hpp that fit best, beside the present ones. It runs on one rank, so halos keep their prices.
#include <chrono>
#include <map>
#include <random>

#include "sweepers/sweeper.hpp"

namespace {

using namespace cjm;

struct Shape {
  std::array<PetscInt, 3> size;
  bool corners;
  int fields = 1;
  enum Numbering { constant, varying, masked, shuffled } numbering = constant;
};

/// Some work, and the nominal nanoseconds that it took.
struct Sample {
  Work work;
  double nanoseconds;
};

template <typename Run>
PetscErrorCode leastTime(int repeats, double &least, Run run) {
  least = INFINITY;
  for (int i = 0; i < repeats; ++i) {
    const auto start = std::chrono::steady_clock::now();
    PetscCall(run());
    least = std::min(least, std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count());
  }
  return PETSC_SUCCESS;
}

PetscErrorCode assemble(const Shape &shape, Handle<Mat> &matrix) {
  const auto [nx, ny, nz] = shape.size;
  const int fields = shape.fields;
  std::mt19937 random(1);
  std::vector<PetscInt> number(nx * ny * nz);
  PetscInt points = 0;
  for (PetscInt &n : number) n = shape.numbering == Shape::masked && random() % 4 == 0 ? -1 : points++;
  if (shape.numbering == Shape::shuffled) std::shuffle(number.begin(), number.end(), random);
  const int width = fields * (!shape.corners ? 7 : nz > 1 ? 27 : 9);
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, points * fields, points * fields, width, nullptr, matrix.receive()));
  for (PetscInt i = 0; i < nx * ny * nz; ++i)
    for (int k = 0; k < 27 * fields * fields && number[i] >= 0; ++k) {
      const std::array<int, 3> step{k % 3 - 1, k / 3 % 3 - 1, k / 9 % 3 - 1};
      const PetscInt x = i % nx + step[0];
      const PetscInt y = i / nx % ny + step[1];
      const PetscInt z = i / nx / ny + step[2];
      const PetscInt j = x + nx * (y + ny * z);
      if (x < 0 || x >= nx || y < 0 || y >= ny || z < 0 || z >= nz || number[j] < 0) continue;
      if (!shape.corners && std::abs(step[0]) + std::abs(step[1]) + std::abs(step[2]) > 1) continue;
      const PetscInt row = number[i] * fields + k / 27 % fields;
      const PetscInt column = number[j] * fields + k / 27 / fields;
      const double coupling = shape.numbering == Shape::constant ? 1 : 1 + static_cast<double>((i + j) % 101) / 101;
      PetscCall(MatSetValue(matrix, row, column, row == column ? 2.0 * width : -coupling, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

/// `scale` turns this machine's nanoseconds into nominal ones.
PetscErrorCode measure(const SweeperKind &kind, SweeperParts parts, Vec b, Workspace &workspace, double scale,
                       std::vector<Sample> &samples) {
  const Schedule schedule(Kind::first, {0.01, 1.99}, 96, Ordering::lebedev);
  Offer offer;
  std::unique_ptr<Sweeper> sweeper;
  const auto colour = [&]() -> PetscErrorCode {
    if (!kind.needsColours()) return PETSC_SUCCESS;
    const auto colours = std::make_shared<Colouring>();
    Entries entries;
    PetscCall(parts.system.owner().read(entries));
    parts.colours = colours;
    return colours->find(entries);
  };
  const auto pack = [&]() -> PetscErrorCode {
    PetscCall(kind.make(parts, offer.cost, sweeper));
    return sweeper->prepareToSmooth(schedule.length());
  };
  PetscCall(colour());
  if ((parts.colours && !parts.colours->obstacle.empty()) || (kind.needsGrid() && !parts.grid)) return PETSC_SUCCESS;
  PetscCall(kind.offer(parts, offer));
  if (!offer.refusal.empty()) return PETSC_SUCCESS;
  double fresh = 0;
  double packing = 0;
  double cycle = 0;
  PetscCall(leastTime(3, fresh, [&]() -> PetscErrorCode {
    sweeper.reset();
    PetscCall(colour());
    return pack();
  }));
  PetscCall(leastTime(3, packing, pack));
  PetscCall(leastTime(3, cycle, [&]() -> PetscErrorCode {
    PetscCall(sweeper->begin(b, 1, workspace));
    return sweeper->advance(schedule, 0, schedule.length());
  }));
  Work setUp = offer.bill.layout;
  setUp.items.insert(setUp.items.end(), offer.bill.packing.items.begin(), offer.bill.packing.items.end());
  const double sweep = scale * cycle / static_cast<double>(schedule.length());
  samples.insert(samples.end(),
                 {{setUp, scale * fresh}, {offer.bill.packing, scale * packing}, {offer.bill.sweep, sweep}});
  const double unit = nominalProductTime(parts.system);
  return PetscPrintf(PETSC_COMM_SELF, "  %-26s %-6s set-up %6.1f (%6.1f)  sweep %.3f (%.3f)\n",
                     sweeper->traits().name.c_str(), parts.single ? "float" : "double", scale * fresh / unit,
                     offer.cost.layout + offer.cost.packing, sweep / unit, offer.cost.perSweep);
}

PetscErrorCode measureAllKinds(const Shape &shape, std::vector<Sample> &samples) {
  Handle<Mat> matrix;
  Handle<PC> pc;
  Handle<Vec> b;
  Handle<Vec> product;
  Workspace workspace;
  Operator *owner = nullptr;
  SweeperParts parts;
  PetscCall(assemble(shape, matrix));
  PetscCall(MatCreateVecs(matrix, b.receive(), product.receive()));
  PetscCall(System::fillWithNoise(b, 0));
  PetscCall(PCCreate(PETSC_COMM_SELF, pc.receive()));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  PetscCall(PCSetUp(pc));
  PetscCall(Operator::of(matrix, owner));
  PetscCall(owner->update(Check::agreed));
  PetscCall(workspace.fit(b, true));
  PetscCall(System::open({owner, pc, true, nullptr, 0}, workspace, parts.system));
  Recognition form = parts.system.constantForm();
  if (form.obstacle == Obstacle::valuesVary) PetscCall(owner->variableForm(nullptr, form));
  parts.grid = form.matrix;

  double productTime = 0;
  PetscCall(leastTime(10, productTime, [&] { return MatMult(matrix, b, product); }));
  constexpr std::array numberings{"constant", "varying", "masked", "shuffled"};
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "%d x %d x %d, %s, %d field(s), %s\n", static_cast<int>(shape.size[0]),
                        static_cast<int>(shape.size[1]), static_cast<int>(shape.size[2]),
                        shape.corners ? "box" : "star", shape.fields, numberings[shape.numbering]));
  for (const SweeperKind *kind : {&pairedKind, &stencilKind, &sparsePairedKind, &sparseKind})
    for (const bool single : {false, true}) {
      if (kind->paired && realsPerScalar > 1) continue;
      parts.single = single;
      PetscCall(measure(*kind, parts, b, workspace, nominalProductTime(parts.system) / productTime, samples));
    }
  return PETSC_SUCCESS;
}

/// Least squares of the relative errors, by multiplicative steps from the present prices, which keep them positive.
PetscErrorCode printFit(const std::vector<Sample> &samples) {
  struct Fit {
    double present, fitted, measured, predicted;
  };
  std::map<std::string, Fit> fits;
  for (const Sample &sample : samples)
    for (const auto &[price, count] : sample.work.items)
      if (count > 0) fits[price.name] = {price.nanoseconds, price.nanoseconds, 0, 0};
  for (int step = 0; step < 50; ++step) {
    for (const Sample &sample : samples) {
      double ratio = 0;
      for (const auto &[price, count] : sample.work.items)
        if (count > 0) ratio += count * fits[price.name].fitted / sample.nanoseconds;
      for (const auto &[price, count] : sample.work.items) {
        if (count <= 0) continue;
        fits[price.name].measured += count / sample.nanoseconds;
        fits[price.name].predicted += count / sample.nanoseconds * ratio;
      }
    }
    for (auto &[name, fit] : fits) fit = {fit.present, fit.fitted * fit.measured / fit.predicted, 0, 0};
  }
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "\n%-24s %10s %10s\n", "price", "present", "fitted"));
  for (const auto &[name, fit] : fits)
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%-24s %10.4g %10.4g\n", name.c_str(), fit.present, fit.fitted));
  return PETSC_SUCCESS;
}

PetscErrorCode fitCosts() {
  std::vector<Shape> shapes{{{3, 3, 20000}, false},  {{160, 48, 1}, true, 2}, {{20, 12, 12}, true, 3},
                            {{96, 96, 1}, false, 2}, {{10, 10, 1}, false},    {{8, 8, 8}, true}};
  for (const std::array<PetscInt, 3> size :
       {std::array<PetscInt, 3>{64, 64, 1}, {500, 500, 1}, {20, 20, 20}, {56, 56, 56}})
    for (const bool corners : {false, true})
      for (const auto numbering : {Shape::constant, Shape::varying, Shape::masked, Shape::shuffled})
        if (!corners || size[2] < 50 || numbering <= Shape::varying) shapes.push_back({size, corners, 1, numbering});
  std::vector<Sample> samples;
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "In products, as measured (and as the present prices predict):\n"));
  for (const Shape &shape : shapes) PetscCall(measureAllKinds(shape, samples));
  return printFit(samples);
}

} // namespace

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(fitCosts());
  return PetscFinalize();
}
