#include "sweepers/sparse_cycle.hpp"

namespace cjm {
namespace {

template <typename T>
class SparseLevelSweeps final : public LevelSweeps {
  using Start = typename SparseCycle<T>::Start;

public:
  SparseLevelSweeps(const SparsePlan<T> &plan, const Schedule &weights, const Aggregates &aggregates)
      : plan_(plan), count_(aggregates.count), aggregateAt_(plan.firstPart().end), masses_(plan.firstPart().end),
        sums_(count_ + 1), corrections_(count_ + 1) {
    for (Count i = 0; i < weights.length(); ++i) weights_.push_back(weights.weight(i));
    for (std::size_t position = 0; position < aggregateAt_.size(); ++position) {
      const PetscInt row = plan.rowAt(position);
      aggregateAt_[position] = aggregates.of[row] < 0 ? count_ : aggregates.of[row];
      masses_[position] = 1 / plan.scales()[row];
    }
    // Staggered, or the same row of the three arrays would compete for one set of the cache.
    const std::size_t stride = roundUp(plan.length(), 1024) + 336;
    arrays_ = Buffer(3 * stride * sizeof(T));
    rhs_ = arrays_.as<T>();
    x_ = rhs_ + stride;
    spare_ = x_ + stride;
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    unit_ = unitFor(plan_, size);
    PetscCall(plan_.load(rhs_, r, true, 1 / unit_));
    PetscCall(applyWeights(true));
    std::fill(sums_.begin(), sums_.end(), 0);
    // Consecutive rows often share an aggregate and would wait for each other's sum, so two halves take turns.
    const std::size_t rows = aggregateAt_.size();
    const auto add = [sum = sums_.data(), at = aggregateAt_.data(), mass = masses_.data(), residual = spare_](
                         std::size_t position) { sum[at[position]] += mass[position] * residual[position]; };
    for (std::size_t position = 0; position < rows / 2; ++position) {
      add(position);
      add(position + rows / 2);
    }
    if (rows % 2 == 1) add(rows - 1);
    WriteArray out;
    PetscCall(out.open(sums));
    std::transform(sums_.begin(), sums_.end() - 1, out.data(), [this](double sum) { return unit_ * sum; });
    return PETSC_SUCCESS;
  }

  PetscErrorCode up(Vec values, Vec z) override {
    ReadArray in;
    PetscCall(in.open(values));
    std::transform(in.data(), in.data() + count_, corrections_.begin(),
                   [factor = 1 / unit_](PetscScalar value) { return static_cast<T>(factor * PetscRealPart(value)); });
    std::transform(
        aggregateAt_.begin(), aggregateAt_.end(), x_, x_,
        [corrections = corrections_.data()](std::int32_t aggregate, T e) { return e + corrections[aggregate]; });
    PetscCall(applyWeights(false));
    return plan_.store(nullptr, z, x_, unit_);
  }

private:
  /// From zero and with a residual, or else neither.
  PetscErrorCode applyWeights(bool down) {
    SparseCycle<T> cycle{plan_, rhs_, x_, spare_};
    const auto weight = [this](Count i) { return weights_[i]; };
    const auto length = static_cast<Count>(weights_.size());
    return plan_.colours() ? cycle.pairs(0, length, weight, down ? Start::nothing : Start::blackRows, down)
                           : cycle.plain(0, length, weight, down, down);
  }

  const SparsePlan<T> &plan_;
  std::vector<double> weights_;
  std::int32_t count_; ///< of the aggregates; decoupled rows join one more, whose correction stays zero
  LargeVector<std::int32_t> aggregateAt_;
  LargeVector<double> masses_; ///< undo the rows' scales
  std::vector<double> sums_;
  std::vector<T> corrections_;
  Buffer arrays_;
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
  double unit_ = 1;
};

} // namespace

template <typename T>
std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SparsePlan<T> &plan, const Schedule &weights,
                                                   const Aggregates &aggregates) {
  if (realsPerScalar > 1 || weights.length() == 0) return nullptr;
  return std::make_unique<SparseLevelSweeps<T>>(plan, weights, aggregates);
}

template std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SparsePlan<double> &, const Schedule &,
                                                            const Aggregates &);
template std::unique_ptr<LevelSweeps> makeSparseLevelSweeps(const SparsePlan<float> &, const Schedule &,
                                                            const Aggregates &);

} // namespace cjm
