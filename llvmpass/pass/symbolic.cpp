// Makes the tracing build. Each number gets a shadow: the index of its expression in the runtime's
// log, or zero if it does not depend on the input.
#include "symbolic.h"
#include "rounds.h"

#include "llvm/ADT/PostOrderIterator.h"
#include "llvm/IR/InstVisitor.h"
#include "llvm/IR/IntrinsicInst.h"

namespace seltzer {
using namespace llvm;
namespace {

// Following pointers would double the work on most programs, so it is done only where an input becomes one.
bool makesPointersOfInputs(Module &module) {
    Function *read = module.getFunction("__seltzer_read");
    if (!read) return false;
    SmallVector<const Value *, 16> pending;
    append_range(pending, callsOf(*read));
    while (!pending.empty()) {
        for (const User *user : pending.pop_back_val()->users()) {
            if (isa<IntToPtrInst>(user) && !cast<Instruction>(user)->getFunction()->use_empty()) return true;
            if (isa<CastInst>(user)) pending.push_back(user);
        }
    }
    return false;
}

// Whether a call has the arguments of memcpy and its kin. An old program may declare them with others.
bool takesBlock(const CallInst &call, unsigned arguments) {
    return call.arg_size() == arguments && call.getArgOperand(0)->getType()->isPointerTy() &&
           call.getArgOperand(1)->getType()->isIntOrPtrTy() &&
           call.getArgOperand(arguments - 1)->getType()->isIntegerTy();
}

class Shadows : public InstVisitor<Shadows> {
public:
    Shadows(Function &function, bool tracesPointers)
        : function(function), tracesPointers(tracesPointers), layout(function.getParent()->getDataLayout()),
          builder(afterAllocas(function)), word(layout.getIntPtrType(function.getContext())),
          concrete(builder.getInt32(0)) {}

    void instrument() {
        std::vector<Instruction *> original;
        for (BasicBlock *block : ReversePostOrderTraversal<Function *>(&function))
            for (Instruction &instruction : *block) original.push_back(&instruction);
        // Our own calls will be further uses of the addresses, so the tables must be known before.
        for (const Instruction *instruction : original)
            if (const auto *address = dyn_cast<GetElementPtrInst>(instruction))
                if (const std::optional<Table> table = tableOf(*address)) tables.try_emplace(address, *table);
        for (Argument &parameter : function.args())
            if (parameter.getArgNo() < TRACED_ARGUMENTS) receive(parameter);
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
        if (instruction.getOpcode() == Instruction::FRem || !isTraced(instruction.getType())) return;
        binary(instruction, operationOf(instruction), 0, instruction.getOperand(0), instruction.getOperand(1));
    }

    // The only one is fneg, which flips the sign bit.
    void visitUnaryOperator(UnaryOperator &negation) {
        if (!isTraced(negation.getType())) return;
        binary(negation, OPERATION_XOR, 0, negation.getOperand(0),
               builder.getInt(APInt::getSignMask(bitsOf(&negation))));
    }

    void visitCmpInst(CmpInst &comparison) {
        if (!isTraced(comparison.getOperand(0)->getType())) return;
        const operation integer = comparison.isSigned() ? OPERATION_COMPARE_SIGNED : OPERATION_COMPARE_UNSIGNED;
        binary(comparison, comparison.isFPPredicate() ? OPERATION_COMPARE_FLOAT : integer, ordersOf(comparison),
               comparison.getOperand(0), comparison.getOperand(1));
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
        shadows[&select] = ask("select", {header(OPERATION_SELECT, &select, 0, a), shadowOf(condition),
                                          valueOf(condition), shadowOf(a), valueOf(a, 0), shadowOf(b), valueOf(b, 1)});
    }

    void visitFreezeInst(FreezeInst &copy) {
        Value *original = copy.getOperand(0);
        Value *shadow = shadowOf(original);
        if (tagOf(copy, carriedTag) && isTraced(copy.getType()))
            shadow = ask("carry", {header(OPERATION_CARRY, &copy, 0, original), shadow, valueOf(original)});
        shadows[&copy] = shadow;
    }

    void visitPHINode(PHINode &phi) {
        if (!isTraced(phi.getType())) return;
        shadows[&phi] = builder.CreatePHI(builder.getInt32Ty(), phi.getNumIncomingValues());
        phis.push_back(&phi);
    }

    // Clang returns small structures, and in some versions 128-bit integers, as pairs.
    void visitExtractValueInst(ExtractValueInst &extraction) {
        if (extraction.getNumIndices() != 1) return;
        Value *shadow = shadowOfField(extraction.getAggregateOperand(), extraction.getIndices()[0]);
        shadows[&extraction] = shadow;
    }

    // An address has no expression, so an index must keep its value, unless it is one into a table.
    void visitGetElementPtrInst(GetElementPtrInst &address) {
        if (tables.count(&address) > 0) return;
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
        if (!result || exit.getParent()->getTerminatingMustTailCall()) return;
        if (isCarried(result->getType())) builder.CreateStore(shadowOf(result), resultSlot(0));
        for (unsigned field = 0; field < tracedFields(result); field++)
            builder.CreateStore(shadowOfField(result, field), resultSlot(field));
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
    bool isTraced(const Type *type) const { return seltzer::isTraced(type) || (tracesPointers && type->isPointerTy()); }
    bool isCarried(const Type *type) const { return seltzer::isCarried(type) || isTraced(type); }
    bool isTracedInMemory(const Type *type) const { return isCarried(type) && type->getScalarSizeInBits() % 8 == 0; }
    unsigned bitsOf(const Value *value) const { return layout.getTypeSizeInBits(value->getType()); }

    static unsigned tracedFields(const Value *value) {
        const auto *type = dyn_cast<StructType>(value->getType());
        return type ? std::min<unsigned>(type->getNumElements(), TRACED_RESULTS) : 0;
    }

    Value *shadowOfField(const Value *aggregate, unsigned field) const {
        for (; const auto *insertion = dyn_cast<InsertValueInst>(aggregate);
             aggregate = insertion->getAggregateOperand())
            if (insertion->getIndices() == ArrayRef<unsigned>(field))
                return shadowOf(insertion->getInsertedValueOperand());
        Value *shadow = returnedFields.lookup({aggregate, field});
        return shadow ? shadow : concrete;
    }

    // Shadows travel in the runtime's variables, so that no function changes its type. Of a structure that
    // is copied onto the stack, the address travels.
    void receive(Argument &parameter) {
        if (isCarried(parameter.getType())) {
            shadows[&parameter] = builder.CreateLoad(builder.getInt32Ty(), argumentSlot(parameter.getArgNo()));
        } else if (parameter.hasByValAttr()) {
            Value *original = builder.CreateLoad(word, blockSlot(parameter.getArgNo()));
            tell("copy", {bytesAt(&parameter), bytesAt(original),
                          ConstantInt::get(word, sizeOf(parameter.getParamByValType()))});
        }
    }

    void pass(CallInst &call, unsigned position) {
        Value *argument = call.getArgOperand(position);
        Type *block = call.isByValArgument(position) ? call.getParamByValType(position) : nullptr;
        Value *shadow = block ? builder.CreatePtrToInt(argument, word) : shadowOf(argument);
        const unsigned fixed = call.getFunctionType()->getNumParams();
        if (position >= fixed) {
            const passing number = argument->getType()->isIntOrPtrTy() ? PASSING_INTEGER : PASSING_FLOAT;
            tell("further",
                 {builder.getInt32(position - fixed), builder.getInt32(block ? PASSING_BLOCK : number),
                  builder.getInt32(sizeOf(block ? block : argument->getType())), builder.CreateZExt(shadow, word)});
        }
        if (position < TRACED_ARGUMENTS && (block || isCarried(argument->getType())))
            builder.CreateStore(shadow, block ? blockSlot(position) : argumentSlot(position));
    }

    void visitProgramCall(CallInst &call, bool mayBeLibrary) {
        if (call.getFunctionType()->isVarArg())
            builder.CreateStore(concrete, slot("further_count", builder.getInt32Ty(), 1, 0));
        for (unsigned position = 0; position < call.arg_size(); position++) pass(call, position);
        const unsigned results = isCarried(call.getType()) ? 1 : tracedFields(&call);
        for (unsigned i = 0; i < results && mayBeLibrary; i++) builder.CreateStore(concrete, resultSlot(i));
        builder.SetInsertPoint(call.getNextNode());
        for (unsigned i = 0; i < results && !call.use_empty(); i++)
            (call.getType()->isStructTy() ? returnedFields[{&call, i}] : shadows[&call]) =
                builder.CreateLoad(builder.getInt32Ty(), resultSlot(i));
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
        } else if (isa<VAStartInst>(call)) {
            tell("start_further", {bytesAt(call.getArgOperand(0))});
        } else if (const auto number = floatFunctionOf(call)) {
            binary(call, OPERATION_FLOAT_CALL, *number, call.getArgOperand(0), call.getArgOperand(call.arg_size() - 1));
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
            const auto entry = tables.find(address);
            if (entry == tables.end() || shadowOf(entry->second.index) == concrete) continue;
            const Table *table = &entry->second;
            tell("index", {bytesAt(pointer), size, shadowOf(table->index), indexOf(table->index),
                           builder.getInt32(sizeOf(table->element)), builder.getInt32(table->length),
                           builder.getInt32(isa<StoreInst>(access))});
        }
        builder.SetInsertPoint(access.getNextNode());
        return size;
    }

    void binary(Instruction &result, operation operation, unsigned detail, Value *a, Value *b) {
        if (allConcrete({a, b})) return;
        shadows[&result] = ask(
            "binary", {header(operation, &result, detail, a), shadowOf(a), valueOf(a, 0), shadowOf(b), valueOf(b, 1)});
    }

    // The first four bytes of a record.
    Value *header(operation operation, const Value *result, unsigned detail, const Value *operand) {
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
        Value *bits = builder.CreateBitOrPointerCast(value, builder.getIntNTy(bitsOf(value)));
        if (bitsOf(value) <= word->getBitWidth()) return builder.CreateZExt(bits, word);
        builder.CreateAlignedStore(builder.CreateZExt(bits, builder.getInt128Ty()),
                                   slot("wide", builder.getInt128Ty(), WIDE_OPERANDS, position), Align(4));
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
    Value *argumentSlot(unsigned index) { return slot("arguments", builder.getInt32Ty(), TRACED_ARGUMENTS, index); }
    Value *blockSlot(unsigned index) { return slot("blocks", word, TRACED_ARGUMENTS, index); }
    Value *resultSlot(unsigned index) { return slot("results", builder.getInt32Ty(), TRACED_RESULTS, index); }
    uint64_t sizeOf(Type *type) const { return layout.getTypeAllocSize(type); }

    static std::string fullName(StringRef name) { return ("__seltzer_symbolic_" + name).str(); }
    Value *ask(StringRef name, ArrayRef<Value *> arguments) {
        return callRuntime(builder, fullName(name), builder.getInt32Ty(), arguments);
    }
    void tell(StringRef name, ArrayRef<Value *> arguments) {
        callRuntime(builder, fullName(name), builder.getVoidTy(), arguments);
    }

    Function &function;
    bool tracesPointers;
    const DataLayout &layout;
    IRBuilder<> builder;
    IntegerType *word;
    Value *concrete;
    DenseMap<const Value *, Value *> shadows;
    DenseMap<const GetElementPtrInst *, Table> tables;
    DenseMap<std::pair<const Value *, unsigned>, Value *> returnedFields;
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
    const bool tracesPointers = makesPointersOfInputs(module);
    for (Function *function : bodies) Shadows(*function, tracesPointers).instrument();
}

} // namespace seltzer
