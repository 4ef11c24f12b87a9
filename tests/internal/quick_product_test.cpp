// The products of Krylov steps against MatMult(), on seeded random grids.
#include "matrix/quick_product.hpp"
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/system.hpp"

using namespace test;

namespace {
namespace quick {

/// Returns whether the plugin's own kernels took the product.
bool checkProduct(cjm::QuickProduct &product, const System &system, const Entries &entries, bool asStencil) {
  Handle<PC> pc;
  cjm::Operator *matrix = nullptr;
  cjm::Workspace workspace;
  cjm::System opened;
  PETSC_OK(PCCreate(PETSC_COMM_WORLD, pc.out()));
  PETSC_OK(PCSetType(pc, PCJACOBI));
  PETSC_OK(PCSetOperators(pc, system.A, system.A));
  PETSC_OK(PCSetUp(pc));
  PETSC_OK(cjm::Operator::of(system.A, matrix));
  PETSC_OK(matrix->update(cjm::Check::agreed));
  PETSC_OK(workspace.fit(system.b, true));
  PETSC_OK(cjm::System::open({matrix, pc, true, system.dm, 1e-10}, workspace, opened));

  const Handle<Vec> ours = copyOf(system.b);
  const Handle<Vec> diagonal = copyOf(system.b);
  system.fillWithNoise(system.x, 3);
  system.fill(diagonal, [&](PetscInt row) { return entries[row].at(row); });
  PETSC_OK(VecSet(ours, NAN));
  const int before = logged("CJMProduct").count;
  PETSC_OK(product.apply(opened, asStencil, system.x, ours));
  const bool own = logged("CJMProduct").count > before;
  PETSC_OK(MatMult(system.A, system.x, system.b));
  PETSC_OK(VecAXPY(ours, -1, system.b));
  PETSC_OK(VecPointwiseDivide(ours, ours, diagonal));
  CHECK(norm(ours) < 2e-13 * std::sqrt(entries.size()));
  return own;
}

} // namespace quick
} // namespace

TEST_CASE("Quick products equal the matrix's own, also after its values have changed", "[ranks]") {
  // One object serves all, so that nothing may outlast a matrix.
  cjm::QuickProduct product;
  int stencils = 0;
  for (unsigned trial = 0; trial < seedCount(48 / ranks()); ++trial) {
    const unsigned seed = 1000 * ranks() + trial;
    draw::Dice dice(seed);
    const Grid grid = draw::grid(dice);
    const auto blemish = static_cast<draw::Blemish>(dice.between(0, draw::blemishCount - 1));
    const auto layout = dice.oneOf<Layout>({Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty});
    const bool withDM = !dice.oneIn(3);
    CAPTURE(seed, blemish, withDM);
    Entries entries = grid.entries();
    draw::spoil(entries, blemish, dice);
    const System system = withDM ? System(grid, entries) : System(entries, layout);
    for (const double factor : {1, -3}) {
      for (auto &row : entries)
        for (auto &entry : row) entry.second *= factor;
      system.assemble(entries);
      const int packed = logged("CJMPack").count;
      const bool own = quick::checkProduct(product, system, entries, true);
      stencils += own && logged("CJMPack").count > packed ? 1 : 0;
      quick::checkProduct(product, system, entries, false);
    }
  }
  CHECK(stencils >= 24 / ranks());
}

TEST_CASE("Quick products read the rows themselves where a stencil would round them too much", "[ranks]") {
  const Grid grid = poisson(24);
  Entries entries = grid.entries();
  for (PetscInt row = 0; row < grid.points(); ++row)
    for (auto &[column, value] : entries[row]) value *= 1 + 1e-11 * noise(row + 3 * column);
  cjm::QuickProduct product;
  CHECK(quick::checkProduct(product, System(grid, entries), entries, true));
}
