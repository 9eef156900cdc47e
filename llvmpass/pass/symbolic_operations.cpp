// Says what an instruction is in the terms of the log.
#include "libc.h"
#include "symbolic.h"

#include "llvm/ADT/StringSwitch.h"

namespace seltzer {
using namespace llvm;
namespace {

// Whether the address serves only to load, and perhaps store, numbers, also after more indexing.
bool onlyAccessed(const GetElementPtrInst &address, bool mayStore) {
    return all_of(address.uses(), [&](const Use &use) {
        if (const auto *load = dyn_cast<LoadInst>(use.getUser())) return isTraced(load->getType());
        if (const auto *store = dyn_cast<StoreInst>(use.getUser()))
            return mayStore && isTraced(store->getValueOperand()->getType());
        const auto *inner = dyn_cast<GetElementPtrInst>(use.getUser());
        return inner && onlyAccessed(*inner, mayStore);
    });
}

} // namespace

operation operationOf(const Instruction &instruction) {
    static const DenseMap<unsigned, operation> operations{
        {Instruction::Add, OPERATION_ADD},
        {Instruction::Sub, OPERATION_SUB},
        {Instruction::Mul, OPERATION_MUL},
        {Instruction::UDiv, OPERATION_UNSIGNED_DIV},
        {Instruction::SDiv, OPERATION_SIGNED_DIV},
        {Instruction::URem, OPERATION_UNSIGNED_REM},
        {Instruction::SRem, OPERATION_SIGNED_REM},
        {Instruction::Shl, OPERATION_SHIFT_LEFT},
        {Instruction::LShr, OPERATION_SHIFT_RIGHT},
        {Instruction::AShr, OPERATION_SIGNED_SHIFT_RIGHT},
        {Instruction::And, OPERATION_AND},
        {Instruction::Or, OPERATION_OR},
        {Instruction::Xor, OPERATION_XOR},
        {Instruction::FAdd, OPERATION_FLOAT_ADD},
        {Instruction::FSub, OPERATION_FLOAT_SUB},
        {Instruction::FMul, OPERATION_FLOAT_MUL},
        {Instruction::FDiv, OPERATION_FLOAT_DIV},
        {Instruction::Trunc, OPERATION_EXTRACT},
        {Instruction::ZExt, OPERATION_ZERO_EXTEND},
        {Instruction::IntToPtr, OPERATION_ZERO_EXTEND}, // which also cuts
        {Instruction::PtrToInt, OPERATION_ZERO_EXTEND},
        {Instruction::SExt, OPERATION_SIGN_EXTEND},
        {Instruction::FPExt, OPERATION_FLOAT_TO_FLOAT},
        {Instruction::FPTrunc, OPERATION_FLOAT_TO_FLOAT},
        {Instruction::SIToFP, OPERATION_SIGNED_TO_FLOAT},
        {Instruction::UIToFP, OPERATION_UNSIGNED_TO_FLOAT},
        {Instruction::FPToSI, OPERATION_FLOAT_TO_SIGNED},
        {Instruction::FPToUI, OPERATION_FLOAT_TO_UNSIGNED},
    };
    return operations.lookup(instruction.getOpcode());
}

unsigned ordersOf(const CmpInst &comparison) {
    const CmpInst::Predicate predicate = comparison.getPredicate();
    if (comparison.isFPPredicate()) return predicate;
    unsigned orders = comparison.isTrueWhenEqual() ? COMPARE_EQUAL : 0;
    if (ICmpInst::isGT(predicate) || ICmpInst::isGE(predicate) || predicate == CmpInst::ICMP_NE)
        orders |= COMPARE_GREATER;
    if (ICmpInst::isLT(predicate) || ICmpInst::isLE(predicate) || predicate == CmpInst::ICMP_NE) orders |= COMPARE_LESS;
    return orders;
}

std::optional<unsigned> floatFunctionOf(const CallInst &call) {
    auto hasResultsType = [&](const Value *argument) { return argument->getType() == call.getType(); };
    if (!isTraced(call.getType()) || call.getType()->isIntegerTy() || call.arg_empty() || call.arg_size() > 2 ||
        !all_of(call.args(), hasResultsType))
        return std::nullopt;
    StringRef name = plainName(*calleeOf(call));
    if (name.consume_front("llvm."))
        name = name.split('.').first;
    else if (call.getType()->isFloatTy())
        name.consume_back("f");
    name = StringSwitch<StringRef>(name)
               .Case("minnum", "fmin")
               .Case("maxnum", "fmax")
               .Case("nearbyint", "rint")
               .Default(name);
    unsigned position = 0;
    for (StringRef rest = FLOAT_FUNCTIONS; !rest.empty(); rest = rest.split(' ').second, position++)
        if (rest.split(' ').first == name) return position;
    return std::nullopt;
}

// Clang gives table[index] two indices where the table is an array, and one where it is a pointer.
std::optional<Table> tableOf(const GetElementPtrInst &address) {
    if (address.getNumIndices() == 1 && onlyAccessed(address, false))
        return Table{address.getOperand(1), address.getSourceElementType(), 0};
    const auto *array = dyn_cast<ArrayType>(address.getSourceElementType());
    if (!array || address.getNumIndices() != 2 || !isa<Constant>(address.getOperand(1)) || !onlyAccessed(address, true))
        return std::nullopt;
    return Table{address.getOperand(2), array->getElementType(), array->getNumElements()};
}

} // namespace seltzer
