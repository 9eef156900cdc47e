// Makes the tracing build. Each number gets a shadow: the index of its expression in the runtime's
// log, or zero if it does not depend on the input.
#include "symbolic.h"

#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/IR/InstVisitor.h"
#include "llvm/IR/IntrinsicInst.h"

namespace seltzer {
using namespace llvm;
namespace {

// As in the runtime's symbolic.h.
constexpr unsigned tracedArguments = 16;
constexpr unsigned wideOperands = 2;
// An access at an unknown index takes a few records for each element. Tables of bytes must fit.
constexpr uint64_t longestTable = 256;

// The bits of a comparison's detail, which says for which orders it holds. They are those of fcmp.
constexpr unsigned whenEqual = 1;
constexpr unsigned whenGreater = 2;
constexpr unsigned whenLess = 4;

Operation operationOf(const Instruction &instruction) {
    static const DenseMap<unsigned, Operation> operations{
        {Instruction::Add, Operation::Add},
        {Instruction::Sub, Operation::Sub},
        {Instruction::Mul, Operation::Mul},
        {Instruction::UDiv, Operation::UnsignedDiv},
        {Instruction::SDiv, Operation::SignedDiv},
        {Instruction::URem, Operation::UnsignedRem},
        {Instruction::SRem, Operation::SignedRem},
        {Instruction::Shl, Operation::ShiftLeft},
        {Instruction::LShr, Operation::ShiftRight},
        {Instruction::AShr, Operation::SignedShiftRight},
        {Instruction::And, Operation::And},
        {Instruction::Or, Operation::Or},
        {Instruction::Xor, Operation::Xor},
        {Instruction::FAdd, Operation::FloatAdd},
        {Instruction::FSub, Operation::FloatSub},
        {Instruction::FMul, Operation::FloatMul},
        {Instruction::FDiv, Operation::FloatDiv},
        {Instruction::Trunc, Operation::Extract},
        {Instruction::ZExt, Operation::ZeroExtend},
        {Instruction::SExt, Operation::SignExtend},
        {Instruction::FPExt, Operation::FloatToFloat},
        {Instruction::FPTrunc, Operation::FloatToFloat},
        {Instruction::SIToFP, Operation::SignedToFloat},
        {Instruction::UIToFP, Operation::UnsignedToFloat},
        {Instruction::FPToSI, Operation::FloatToSigned},
        {Instruction::FPToUI, Operation::FloatToUnsigned},
    };
    return operations.lookup(instruction.getOpcode());
}

unsigned bitsOf(const Value *value) { return value->getType()->getScalarSizeInBits(); }

bool isTracedInMemory(const Type *type) { return isTraced(type) && type->getScalarSizeInBits() % 8 == 0; }

// Whether a call has the arguments of memcpy and its kin. An old program may declare them with others.
bool takesBlock(const CallInst &call, unsigned arguments) {
    return call.arg_size() == arguments && call.getArgOperand(0)->getType()->isPointerTy() &&
           call.getArgOperand(1)->getType()->isIntOrPtrTy() &&
           call.getArgOperand(arguments - 1)->getType()->isIntegerTy();
}

// Whether the address serves only to load and store numbers, perhaps after more indexing.
bool onlyAccessed(const GetElementPtrInst &address) {
    return all_of(address.uses(), [](const Use &use) {
        if (const auto *load = dyn_cast<LoadInst>(use.getUser())) return isTracedInMemory(load->getType());
        if (const auto *store = dyn_cast<StoreInst>(use.getUser()))
            return isTracedInMemory(store->getValueOperand()->getType());
        const auto *inner = dyn_cast<GetElementPtrInst>(use.getUser());
        return inner && onlyAccessed(*inner);
    });
}

// The array of an address that clang makes for table[index], if the table is small.
ArrayType *tableOf(const GetElementPtrInst &address) {
    auto *array = dyn_cast<ArrayType>(address.getSourceElementType());
    if (!array || array->getNumElements() > longestTable || address.getNumIndices() != 2) return nullptr;
    return isa<Constant>(address.getOperand(1)) && onlyAccessed(address) ? array : nullptr;
}

class Shadows : public InstVisitor<Shadows> {
public:
    explicit Shadows(Function &function)
        : function(function), layout(function.getParent()->getDataLayout()), builder(afterAllocas(function)),
          word(layout.getIntPtrType(function.getContext())), concrete(builder.getInt32(0)) {}

    void instrument() {
        std::vector<Instruction *> original;
        for (BasicBlock *block : ReversePostOrderTraversal<Function *>(&function))
            for (Instruction &instruction : *block) original.push_back(&instruction);
        for (Argument &parameter : function.args())
            if (parameter.getArgNo() < tracedArguments && isTraced(parameter.getType()))
                shadows[&parameter] = builder.CreateLoad(builder.getInt32Ty(), argumentSlot(parameter.getArgNo()));
        for (Instruction *instruction : original) {
            builder.SetInsertPoint(instruction);
            visit(instruction);
        }
        for (PHINode *phi : phis)
            for (const Use &value : phi->incoming_values())
                cast<PHINode>(shadows[phi])->addIncoming(shadowOf(value), phi->getIncomingBlock(value));
    }

    //   %c = add i32 %a, %b   gets   %c.shadow = call @binary(header, %a.shadow, %a, %b.shadow, %b)
    void visitBinaryOperator(BinaryOperator &instruction) {
        if (instruction.getOpcode() == Instruction::FRem) return;
        binary(instruction, operationOf(instruction), 0, instruction.getOperand(0), instruction.getOperand(1));
    }

    // The only one is fneg, which flips the sign bit.
    void visitUnaryOperator(UnaryOperator &negation) {
        if (!isTraced(negation.getType())) return;
        binary(negation, Operation::Xor, 0, negation.getOperand(0),
               builder.getInt(APInt::getSignMask(bitsOf(&negation))));
    }

    void visitICmpInst(ICmpInst &comparison) {
        const CmpInst::Predicate predicate = comparison.getPredicate();
        unsigned orders = comparison.isTrueWhenEqual() ? whenEqual : 0;
        if (ICmpInst::isGT(predicate) || ICmpInst::isGE(predicate) || predicate == CmpInst::ICMP_NE)
            orders |= whenGreater;
        if (ICmpInst::isLT(predicate) || ICmpInst::isLE(predicate) || predicate == CmpInst::ICMP_NE) orders |= whenLess;
        binary(comparison, comparison.isSigned() ? Operation::CompareSigned : Operation::CompareUnsigned, orders,
               comparison.getOperand(0), comparison.getOperand(1));
    }

    void visitFCmpInst(FCmpInst &comparison) {
        binary(comparison, Operation::CompareFloat, comparison.getPredicate(), comparison.getOperand(0),
               comparison.getOperand(1));
    }

    //   %b = sext i8 %a to i32   gets   %b.shadow = call @convert(header, %a.shadow)
    void visitCastInst(CastInst &conversion) {
        Value *operand = conversion.getOperand(0);
        if (shadowOf(operand) == concrete || !isTraced(conversion.getType())) return;
        Value *shadow = shadowOf(operand);
        if (!isa<BitCastInst>(conversion))
            shadow = ask("convert", {header(operationOf(conversion), &conversion, 0, operand), shadow});
        shadows[&conversion] = shadow;
    }

    void visitSelectInst(SelectInst &select) {
        Value *condition = select.getCondition();
        Value *a = select.getTrueValue();
        Value *b = select.getFalseValue();
        if (!isTraced(select.getType()) || allConcrete({condition, a, b})) return;
        shadows[&select] = ask("select", {header(Operation::Select, &select, 0, a), shadowOf(condition),
                                          valueOf(condition), shadowOf(a), valueOf(a, 0), shadowOf(b), valueOf(b, 1)});
    }

    void visitPHINode(PHINode &phi) {
        if (!isTraced(phi.getType())) return;
        shadows[&phi] = builder.CreatePHI(builder.getInt32Ty(), phi.getNumIncomingValues());
        phis.push_back(&phi);
    }

    // Clang 14 returns a 128-bit input as a pair.
    void visitExtractValueInst(ExtractValueInst &extraction) {
        for (auto *insertion = dyn_cast<InsertValueInst>(extraction.getAggregateOperand()); insertion;
             insertion = dyn_cast<InsertValueInst>(insertion->getAggregateOperand())) {
            if (insertion->getIndices() != extraction.getIndices()) continue;
            Value *shadow = shadowOf(insertion->getInsertedValueOperand());
            shadows[&extraction] = shadow;
            return;
        }
    }

    // An address has no expression, so an index must keep its value, unless it is one into a table.
    void visitGetElementPtrInst(GetElementPtrInst &address) {
        if (tableOf(address)) return;
        for (Value *index : address.indices())
            if (shadowOf(index) != concrete) tell("pin", {shadowOf(index), indexOf(index)});
    }

    //   %v = load i32, %p   gets   %v.shadow = call @load(%p, 4)
    void visitLoadInst(LoadInst &load) {
        if (!isTracedInMemory(load.getType())) return;
        Value *size = prepareAccess(load, load.getPointerOperand(), &load);
        shadows[&load] = ask("load", {bytesAt(load.getPointerOperand()), size});
    }

    //   store i32 %v, %p   gets   call @store(%p, 4, %v.shadow)
    void visitStoreInst(StoreInst &store) {
        Value *value = store.getValueOperand();
        if (!isTracedInMemory(value->getType()) || tagOf(store, "seltzer.goal")) return;
        Value *size = prepareAccess(store, store.getPointerOperand(), value);
        tell("store", {bytesAt(store.getPointerOperand()), size, shadowOf(value)});
    }

    //   br %c, ...   gets   call @branch(label, %c.shadow, %c)
    //   or becomes   br (call @assume(label, %c.shadow, %c, survival)), ...
    void visitBranchInst(BranchInst &branch) {
        if (branch.isUnconditional() || shadowOf(branch.getCondition()) == concrete) return;
        Value *condition = branch.getCondition();
        Value *label = builder.getInt32(tagOf(branch, labelTag).value_or(noLabel));
        if (const auto survival = tagOf(branch, survivalTag))
            branch.setCondition(builder.CreateIsNotNull(
                ask("assume", {label, shadowOf(condition), valueOf(condition), builder.getInt32(*survival)})));
        else
            tell("branch", {label, shadowOf(condition), valueOf(condition)});
    }

    void visitReturnInst(ReturnInst &exit) {
        Value *result = exit.getReturnValue();
        if (result && isTraced(result->getType()) && !exit.getParent()->getTerminatingMustTailCall())
            builder.CreateStore(shadowOf(result), resultSlot());
    }

    void visitCallInst(CallInst &call) {
        if (call.isInlineAsm() || call.isMustTailCall()) return;
        const Function *callee = calleeOf(call);
        if (!callee || !callee->isDeclaration())
            visitProgramCall(call, callee == nullptr);
        else if (callee->getName() == choiceMark)
            visitChoice(call);
        else
            visitLibraryCall(call, callee->getName());
    }

private:
    // Shadows travel in the runtime's variables, so that no function changes its type.
    void visitProgramCall(CallInst &call, bool mayBeLibrary) {
        for (const Use &argument : call.args())
            if (argument.getOperandNo() < tracedArguments && isTraced(argument->getType()))
                builder.CreateStore(shadowOf(argument), argumentSlot(argument.getOperandNo()));
        if (!isTraced(call.getType()) || call.use_empty()) return;
        if (mayBeLibrary) builder.CreateStore(concrete, resultSlot());
        builder.SetInsertPoint(call.getNextNode());
        shadows[&call] = builder.CreateLoad(builder.getInt32Ty(), resultSlot());
    }

    void visitChoice(CallInst &mark) {
        Value *reached = mark.getArgOperand(1);
        Value *condition = mark.getArgOperand(2);
        if (!allConcrete({reached, condition}))
            tell("choice",
                 {mark.getArgOperand(0), shadowOf(reached), valueOf(reached), shadowOf(condition), valueOf(condition)});
        mark.eraseFromParent();
    }

    void visitLibraryCall(CallInst &call, StringRef name) {
        builder.SetInsertPoint(call.getNextNode());
        if (name == "__seltzer_read") {
            shadows[&call] = ask("input", {call.getArgOperand(0)});
        } else if (isa<MemTransferInst>(call) || ((name == "memcpy" || name == "memmove") && takesBlock(call, 3))) {
            tell("copy",
                 {bytesAt(call.getArgOperand(0)), bytesAt(call.getArgOperand(1)), indexOf(call.getArgOperand(2))});
        } else if (name == "__seltzer_realloc" && takesBlock(call, 2) && call.getType()->isPointerTy()) {
            tell("copy", {bytesAt(&call), bytesAt(call.getArgOperand(0)), indexOf(call.getArgOperand(1))});
        } else if (isa<MemSetInst>(call) || (name == "memset" && takesBlock(call, 3))) {
            tell("fill",
                 {bytesAt(call.getArgOperand(0)), shadowOf(call.getArgOperand(1)), indexOf(call.getArgOperand(2))});
        } else if (call.getIntrinsicID() == Intrinsic::fabs && isTraced(call.getType())) {
            binary(call, Operation::And, 0, call.getArgOperand(0),
                   builder.getInt(APInt::getSignedMaxValue(bitsOf(&call))));
        } else if (call.getIntrinsicID() == Intrinsic::expect) {
            Value *shadow = shadowOf(call.getArgOperand(0));
            shadows[&call] = shadow;
        }
    }

    // Announces the tables that an access indexes, moves past the access, and returns its size.
    Value *prepareAccess(Instruction &access, Value *pointer, const Value *value) {
        Value *size = builder.getInt32(bitsOf(value) / 8);
        for (auto *address = dyn_cast<GetElementPtrInst>(pointer); address;
             address = dyn_cast<GetElementPtrInst>(address->getPointerOperand())) {
            const ArrayType *table = tableOf(*address);
            if (!table || shadowOf(address->getOperand(2)) == concrete) continue;
            tell("index", {bytesAt(pointer), size, shadowOf(address->getOperand(2)), indexOf(address->getOperand(2)),
                           builder.getInt32(layout.getTypeAllocSize(table->getElementType())),
                           builder.getInt32(table->getNumElements())});
        }
        builder.SetInsertPoint(access.getNextNode());
        return size;
    }

    void binary(Instruction &result, Operation operation, unsigned detail, Value *a, Value *b) {
        if (allConcrete({a, b})) return;
        shadows[&result] = ask(
            "binary", {header(operation, &result, detail, a), shadowOf(a), valueOf(a, 0), shadowOf(b), valueOf(b, 1)});
    }

    // The first four bytes of a record.
    Value *header(Operation operation, const Value *result, unsigned detail, const Value *operand) {
        return builder.getInt32(static_cast<unsigned>(operation) | bitsOf(result) << 8 | detail << 16 |
                                bitsOf(operand) << 24);
    }

    Value *shadowOf(const Value *value) const {
        Value *shadow = shadows.lookup(value);
        return shadow ? shadow : concrete;
    }

    [[nodiscard]] bool allConcrete(ArrayRef<Value *> values) const {
        return all_of(values, [&](const Value *value) { return shadowOf(value) == concrete; });
    }

    // A value that is wider than a word goes through memory, which keeps the usual call short.
    Value *valueOf(Value *value, unsigned position = 0) {
        Value *bits = builder.CreateBitCast(value, builder.getIntNTy(bitsOf(value)));
        if (bitsOf(value) <= word->getBitWidth()) return builder.CreateZExt(bits, word);
        builder.CreateAlignedStore(builder.CreateZExt(bits, builder.getInt128Ty()),
                                   slot("wide", builder.getInt128Ty(), wideOperands, position), Align(4));
        return ConstantInt::get(word, 0);
    }

    Value *indexOf(Value *index) { return builder.CreateSExtOrTrunc(index, word); }
    Value *bytesAt(Value *pointer) {
        return builder.CreateBitOrPointerCast(pointer, PointerType::getUnqual(builder.getInt8Ty()));
    }

    Value *slot(StringRef name, Type *type, unsigned length, unsigned index) {
        Type *array = ArrayType::get(type, length);
        return builder.CreateConstGEP2_32(array, runtimeVariable(*function.getParent(), fullName(name), array), 0,
                                          index);
    }
    Value *argumentSlot(unsigned index) { return slot("arguments", builder.getInt32Ty(), tracedArguments, index); }
    Value *resultSlot() { return runtimeVariable(*function.getParent(), fullName("result"), builder.getInt32Ty()); }

    static std::string fullName(StringRef name) { return ("__seltzer_symbolic_" + name).str(); }
    Value *ask(StringRef name, ArrayRef<Value *> arguments) {
        return callRuntime(builder, fullName(name), builder.getInt32Ty(), arguments);
    }
    void tell(StringRef name, ArrayRef<Value *> arguments) {
        callRuntime(builder, fullName(name), builder.getVoidTy(), arguments);
    }

    Function &function;
    const DataLayout &layout;
    IRBuilder<> builder;
    IntegerType *word;
    Value *concrete;
    DenseMap<const Value *, Value *> shadows;
    std::vector<PHINode *> phis;
};

} // namespace

void instrumentSymbolic(Module &module) {
    std::vector<Function *> bodies;
    for (Function &function : module)
        if (!function.isDeclaration()) bodies.push_back(&function);
    for (Function *function : bodies) {
        labelBranches(*function);
        mergeBranches(*function);
    }
    markDeadEnds(module);
    for (Function *function : bodies) Shadows(*function).instrument();
}

} // namespace seltzer
