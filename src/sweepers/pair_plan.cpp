#include "sweepers/pair_plan.hpp"

#include "support/collective.hpp"
#include "support/events.hpp"

namespace cjm {

template <typename T>
PetscErrorCode PairPlan<T>::create(const GridMatrix &form, int depth, const Tuning &tuning) {
  const Logged logged(Event::pack);
  const Grid &grid = form.grid;
  tuning_ = tuning;
  depth_ = depth;
  hasHalo_ = ranksOf(form.comm) > 1;
  Triple depths{};
  for (int axis = 0; axis < 3; ++axis) {
    depths[axis] = spansAxis(grid, axis) ? 0 : depth;
    box_.closed[axis] = grid.rows > 0 && form.wraps[axis] && spansAxis(grid, axis);
  }
  PetscCall(halo_.create(form, depths));
  box_.size = halo_.size;
  box_.core = halo_.core;
  box_.corner = colourInGrid(halo_.origin);
  ghosts_ = Buffer(halo_.ghostCount() * sizeof(double));
  return PETSC_SUCCESS;
}

/// The kernels are fastest across equal lines, so the axis along which lines differ least becomes the second. That of a
/// 2D grid does too.
template <typename T>
void PairPlan<T>::chooseAxes(const HaloRows &rows) {
  std::size_t changesAlongY = 0;
  std::size_t changesAlongZ = 0;
  for (int z = 0; z < halo_.size[2]; ++z)
    for (int y = 0; y < halo_.size[1]; ++y) {
      changesAlongY += y == 0 || rows.lineClass(y, z) != rows.lineClass(y - 1, z) ? 1 : 0;
      changesAlongZ += z == 0 || rows.lineClass(y, z) != rows.lineClass(y, z - 1) ? 1 : 0;
    }
  const bool turn = halo_.size[1] == 1 || 2 * changesAlongZ < changesAlongY;
  if (wavefront_ && turn == turned_) return;
  turned_ = turn;
  const PairBox box{turned(box_.size), turned(box_.core), turned(box_.closed), box_.corner};
  wavefront_.emplace(PairLayout(box, kernelsOf<T>(*tuning_.instructions->pairs).lanes, blockLanes<T>), tuning_);
  const PairLayout &layout = wavefront_->layout();
  refill_ = halo_.refillFor([&](Triple point, int length) {
    const auto [x, y, z] = turned(point);
    const int skipped = layout.colourAt({x, y, z}) == Colour::black ? 0 : 1;
    return HaloLink::Piece{layout.line(y, z) + (x + skipped) / 2, (length + 1 - skipped) / 2};
  });
}

template <typename T>
PetscErrorCode PairPlan<T>::pack(const System &system, const GridMatrix &form) {
  const Logged logged(Event::pack);
  const InverseDiagonal *inverse = system.inverseDiagonal();
  const bool jacobi = inverse->origin() == InverseDiagonal::Origin::diagonal;
  Entries entries;
  PetscCall(system.owner().read(entries));
  HaloRows source(entries, form, halo_, {jacobi ? inverse : nullptr, 1});
  PetscCall(source.open());
  chooseAxes(source);
  const PairLayout &layout = wavefront_->layout();

  // The source's arrays, then one of zeros for the neighbours that the stencil lacks.
  const auto stride = static_cast<std::ptrdiff_t>(roundUp(layout.size[0], blockLanes<double>));
  LargeVector<double> arrays((source.arrays() + 1) * stride);
  const auto array = [&](std::size_t k) { return arrays.data() + k * stride; };
  double *const diagonal = array(form.offsets.size());
  double *const scale = diagonal + stride;
  PairRows::Line line{{}, scale};
  for (int axis = 0; axis < 3; ++axis)
    for (const int side : {0, 1}) {
      Triple offset{};
      offset[axis] = 2 * side - 1;
      const auto found = std::find(form.offsets.begin(), form.offsets.end(), turned(offset));
      line.entries[axis][side] = array(found == form.offsets.end() ? source.arrays() : found - form.offsets.begin());
    }
  const auto pointOf = [&](int number) { return turned(Triple{0, number % layout.size[1], number / layout.size[1]}); };

  PairRows rows;
  rows.read = [&](int number) {
    const Triple point = pointOf(number);
    source.read(point[1], point[2], array(0), stride);
    if (!jacobi) std::transform(diagonal, diagonal + layout.size[0], scale, [](double entry) { return 1 / entry; });
    return line;
  };
  std::vector<int> renumbered(source.classCount(), -1);
  for (int number = 0, count = 0; number < layout.lineCount(); ++number) {
    const Triple point = pointOf(number);
    int &known = renumbered[source.lineClass(point[1], point[2])];
    if (known < 0) known = count++;
    rows.classes.push_back(known);
  }

  // A distinct line takes twice the memory by rows, and a repeated one none. The ranks must agree, since the two forms
  // scale the values that they exchange differently.
  double surplus = 2.0 * source.classCount() - layout.lineCount();
  PetscCall(reduceEach(form.comm, MPI_SUM, surplus));
  bool byFaces = surplus > 0;
  if (byFaces) {
    const Survey &survey = system.survey();
    const double typical = std::sqrt(survey.smallestScale) * std::sqrt(survey.largestScale) / system.centreScale();
    byFaces = wavefront_->couplings().packFaces(rows, typical);
    PetscCall(reduceEach(form.comm, MPI_MIN, byFaces));
  }
  if (!byFaces) wavefront_->couplings().packRows(rows);
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode PairPlan<T>::load(Vec r, double unit) {
  ReadArray values;
  steps_.clear();
  freshLayers_ = depth_;
  PetscCall(values.open(r));
  PetscCall(halo_.gather(values.reals(), ghosts_.as<double>(), 1));
  for (int z = 0; z < halo_.size[2]; ++z)
    for (const Halo::Span &span : halo_.plane(z)) {
      const double *from = (span.ghost ? ghosts_.as<double>() : values.reals()) + span.source;
      wavefront_->load(turned(Triple{span.x, span.y, z}), span.length, from, unit);
    }
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode PairPlan<T>::queue(std::initializer_list<Step> steps) {
  const auto layers =
      static_cast<int>(std::count_if(steps.begin(), steps.end(), [](Step step) { return !step.visit; }));
  if (layers > freshLayers_) {
    flush();
    PetscCall(exchange(wavefront_->black()));
  }
  steps_.insert(steps_.end(), steps);
  freshLayers_ -= layers;
  return PETSC_SUCCESS;
}

template <typename T>
void PairPlan<T>::flush() {
  if (!steps_.empty()) wavefront_->sweep(steps_);
  steps_.clear();
  freshLayers_ = hasHalo_ ? 0 : depth_;
}

template <typename T>
PetscErrorCode PairPlan<T>::exchange(T *values) {
  freshLayers_ = depth_;
  if (!hasHalo_) return PETSC_SUCCESS;
  PetscCall(halo_.refresh(refill_, values));
  wavefront_->closeBlackLines();
  return PETSC_SUCCESS;
}

template <typename T>
PetscErrorCode PairPlan<T>::store(Vec addend, double unit, std::array<double, 2> direct, Vec r, Vec out) {
  UpdateArray result;
  ReadArray residualValues;
  ReadArray addendValues;
  PetscCall(result.open(out));
  if (r != out) PetscCall(residualValues.open(r));
  if (addend && addend != out) PetscCall(addendValues.open(addend));
  const double *const residual = r == out ? result.reals() : residualValues.reals();
  const double *const added = addend == out ? result.reals() : addendValues.reals();
  forOwnSpans([&](Triple from, int length, PetscInt row) {
    wavefront_->store(
        from, length,
        {result.reals() + row, added ? added + row : nullptr, residual + row, unit, {direct[0], direct[1]}});
  });
  return PETSC_SUCCESS;
}

template class PairPlan<double>;
template class PairPlan<float>;

} // namespace cjm
