// Shows the runtime the locals that a reading loop carries, which are a part of the program's state.
#include "rounds.h"

namespace seltzer {

using namespace llvm;

namespace {

// Each is a call to compile, and one to make in each round of a run that looks for states.
constexpr size_t mostHashedCells = 64;

struct Cell {
    Value *address;
    Type *type;
};

std::vector<Cell> cellsOf(IRBuilder<> &builder, AllocaInst &local) {
    Type *whole = local.getAllocatedType();
    if (whole->isIntegerTy() && !local.isArrayAllocation()) return {{&local, whole}};
    std::vector<Cell> cells;
    forEachInteger(local.getModule()->getDataLayout(), whole, 0, [&](Type *type, uint64_t offset) {
        Value *bytes = builder.CreatePointerCast(&local, PointerType::getUnqual(builder.getInt8Ty()));
        Value *address = builder.CreateConstGEP1_64(builder.getInt8Ty(), bytes, offset);
        cells.push_back({builder.CreatePointerCast(address, PointerType::getUnqual(type)), type});
    });
    return cells;
}

//   if (__seltzer_seeing_states) { __seltzer_begin_round(number); __seltzer_hold(x); __seltzer_hold(y); }
void showToHash(const ReadingLoop &loop, unsigned number) {
    IRBuilder<> builder(&*loop.header->getFirstInsertionPt());
    Constant *seeing = runtimeVariable(*loop.header->getModule(), "__seltzer_seeing_states", builder.getInt8Ty());
    branchRarely(builder, builder.CreateIsNotNull(builder.CreateLoad(builder.getInt8Ty(), seeing)));
    callRuntime(builder, "__seltzer_begin_round", builder.getVoidTy(), {builder.getInt32(number)});
    size_t count = 0;
    for (const CarriedLocal &carried : loop.locals) {
        if (carried.countsRounds || count >= mostHashedCells) continue;
        for (const Cell &cell : cellsOf(builder, *carried.local)) {
            if (count++ >= mostHashedCells) break;
            Value *value = builder.CreateSExtOrTrunc(builder.CreateLoad(cell.type, cell.address), builder.getInt64Ty());
            callRuntime(builder, "__seltzer_hold", builder.getVoidTy(), {value});
        }
    }
}

//   __seltzer_symbolic_round(number); x = freeze x; y = freeze y
void showToSolver(const ReadingLoop &loop, unsigned number) {
    IRBuilder<> builder(&*loop.header->getFirstInsertionPt());
    callRuntime(builder, "__seltzer_symbolic_round", builder.getVoidTy(), {builder.getInt32(number)});
    for (const CarriedLocal &carried : loop.locals) {
        for (const Cell &cell : cellsOf(builder, *carried.local)) {
            Value *copy = builder.CreateFreeze(builder.CreateLoad(cell.type, cell.address));
            tag(*cast<Instruction>(copy), carriedTag, number);
            builder.CreateStore(copy, cell.address);
        }
    }
}

} // namespace

void markRounds(const std::vector<ReadingLoop> &loops, Mode mode) {
    for (unsigned number = 0; number < loops.size(); number++)
        (mode == Mode::Tracing ? showToSolver : showToHash)(loops[number], number);
}

} // namespace seltzer
