// A level's cycle on any matrix. After pairs the residual lies on the black rows alone, so the transfers touch only those.
#include "kernels/pair_couplings.hpp"
#include "sweepers/level_lines.hpp"
#include "sweepers/sparse_cycle.hpp"

namespace cjm {
namespace {

/// The rows are handed to LevelLines in pieces of this length, whose sums a float holds well.
constexpr std::size_t rowsInLine = 1024;

template <typename T>
class SparseLevelSweeps final : public LevelSweeps, public SweeperVectors {
  using Plan = SparsePlan<T>;
  using Start = typename SparseCycle<T>::Start;

public:
  SparseLevelSweeps(const SweeperParts &parts, const Plan &plan, const Schedule &weights, const Aggregates &aggregates)
      : plan_(plan), allLines_{0, static_cast<int>(roundUp(plan.firstPart().end, rowsInLine) / rowsInLine)},
        lines_(kernelsOf<T>(*parts.tuning.instructions->pairs).allPoints, parts.system, aggregates.count,
               roundUp(plan.firstPart().end, blockLanes<T>), allLines_.end) {
    for (Count i = 0; i < weights.length(); ++i) weights_.push_back(weights.weight(i));
    const std::size_t spacing = staggered<T>(plan.length());
    arrays_.resize(3 * spacing);
    rhs_ = arrays_.data();
    x_ = rhs_ + spacing;
    spare_ = x_ + spacing;
    describeLines(aggregates);
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    PetscCall(begin(r, size));
    return down(sums);
  }

  PetscErrorCode up(Vec values, Vec z) override {
    PetscCall(ascend(values, false));
    return plan_.store(nullptr, z, x_, unitOfE());
  }

  SweeperVectors *sweeperVectors() override { return this; }

  PetscErrorCode load(Vec r, double size, bool fresh) override {
    lines_.startGradients(fresh);
    PetscCall(begin(r, size));
    if (!plan_.colours()) return PETSC_SUCCESS;
    // The black rows take over the red rows' share of the right-hand side, which waits in `spare_` for store().
    PetscCall(sweepOnce({Plan::black, {rhs_, nullptr, rhs_, x_, 1, 0, 0}}));
    const Span red = plan_.lastPart();
    std::copy_n(x_, plan_.firstPart().end, rhs_);
    std::copy(rhs_ + red.begin, rhs_ + red.end, spare_ + red.begin);
    std::fill(rhs_ + red.begin, rhs_ + red.end, T{0});
    return PETSC_SUCCESS;
  }

  PetscErrorCode down(Vec sums) override {
    PetscCall(applyWeights(true, true));
    lines_.clearSums();
    lines_.sumResidual(allLines_, arrays());
    return lines_.writeSums(sums);
  }

  PetscErrorCode up(Vec values, Products &products) override {
    PetscCall(ascend(values, true));
    const FlushSubnormals flush(std::is_same_v<T, float>);
    lines_.multiply(allLines_, arrays());
    products = lines_.takeProducts();
    return PETSC_SUCCESS;
  }

  Squares step(double alpha, double beta, bool preconditioned) override {
    return lines_.step(arrays(), alpha, beta, preconditioned);
  }

  [[nodiscard]] double unit(bool preconditioned) const override { return lines_.unit(preconditioned); }

  PetscErrorCode store(Vec addend, Vec out) override {
    std::copy_n(lines_.correction(), plan_.firstPart().end, x_);
    if (plan_.colours()) PetscCall(sweepOnce({Plan::red, {x_, nullptr, spare_, x_, 1, 0, 0}}));
    return plan_.store(addend, out, x_, unitOfE());
  }

private:
  [[nodiscard]] typename LevelLines<T>::Arrays arrays() const { return {x_, rhs_, spare_}; }
  [[nodiscard]] double unitOfE() const { return unit(true) * plan_.factor(); }

  PetscErrorCode begin(Vec r, double size) {
    lines_.setSize(size);
    return plan_.load(rhs_, r, true, 1 / unitOfE());
  }

  PetscErrorCode ascend(Vec values, bool withResidual) {
    PetscCall(lines_.readValues(values, unitOfE()));
    lines_.addValues(allLines_, arrays());
    return applyWeights(false, withResidual);
  }

  PetscErrorCode sweepOnce(typename Plan::Sweep sweep) const {
    return plan_.sweep(1, [&] { return sweep; });
  }

  PetscErrorCode applyWeights(bool fromZero, bool withResidual) {
    SparseCycle<T> cycle{plan_, rhs_, x_, spare_};
    const auto weight = [this](Count i) { return weights_[i]; };
    const auto length = static_cast<Count>(weights_.size());
    return plan_.colours() ? cycle.pairs(0, length, weight, fromZero ? Start::nothing : Start::blackRows, withResidual)
                           : cycle.plain(0, length, weight, fromZero, withResidual);
  }

  void describeLines(const Aggregates &aggregates) {
    std::array<std::int32_t, rowsInLine> places{};
    std::array<T, rowsInLine> weights{};
    const double typical = lines_.typicalScale() * plan_.factor();
    for (int number = 0; number < allLines_.end; ++number) {
      const std::size_t first = number * rowsInLine;
      const std::size_t count = std::min(rowsInLine, plan_.firstPart().end - first);
      for (std::size_t i = 0; i < count; ++i) {
        const PetscInt row = plan_.rowAt(first + i);
        places[i] = aggregates.of[row];
        weights[i] = static_cast<T>(places[i] < 0 ? 0 : typical / std::abs(plan_.scales()[row]));
      }
      lines_.describe(
          number, {static_cast<std::ptrdiff_t>(first), 0, static_cast<int>(count), places.data(), weights.data()}, {});
    }
  }

  const Plan &plan_;
  const Range allLines_;
  LevelLines<T> lines_;
  std::vector<double> weights_;
  LargeVector<T> arrays_;
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
};

} // namespace

template <typename T>
std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SweeperParts &parts, const SparsePlan<T> &plan,
                                                   const Schedule &weights, const Aggregates &aggregates) {
  if (realsPerScalar > 1 || weights.length() == 0) return nullptr;
  return std::make_unique<SparseLevelSweeps<T>>(parts, plan, weights, aggregates);
}

template std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SweeperParts &, const SparsePlan<double> &,
                                                            const Schedule &, const Aggregates &);
template std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SweeperParts &, const SparsePlan<float> &,
                                                            const Schedule &, const Aggregates &);

} // namespace cjm
