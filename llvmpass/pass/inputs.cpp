// Implements the __VERIFIER_ functions that the program declares without defining.
#include "inputs.h"
#include "../common/input_names.h"

namespace seltzer {
using namespace llvm;
namespace {

using Kind = enum kind;

constexpr StringLiteral nondetPrefix = "__VERIFIER_nondet_";
constexpr StringLiteral nondetMemory = "__VERIFIER_nondet_memory";

std::optional<Kind> kindByName(StringRef name, bool lp64) {
    for (const auto &row : input_names)
        if (StringRef(row.names).contains((" " + name + " ").str())) return lp64 ? row.lp64 : row.ilp32;
    return std::nullopt;
}

std::optional<Kind> kindByType(const Function &function, bool lp64) {
    const Type *type = function.getReturnType();
    if (type->isPointerTy()) return lp64 ? KIND_UINT64 : KIND_UINT32;
    if (type->isFloatingPointTy()) return type->isFloatTy() ? KIND_FLOAT32 : KIND_FLOAT64;
    const bool isUnsigned = function.hasRetAttribute(Attribute::ZExt);
    switch (type->isIntegerTy() ? type->getIntegerBitWidth() : 0) {
    case 1:
        return KIND_BOOL;
    case 8:
        return isUnsigned ? KIND_UINT8 : KIND_INT8;
    case 16:
        return isUnsigned ? KIND_UINT16 : KIND_INT16;
    case 32:
        return KIND_INT32;
    case 64:
        return KIND_INT64;
    default:
        return std::nullopt;
    }
}

Value *readValue(IRBuilder<> &builder, Kind kind, unsigned place) {
    return callRuntime(builder, "__seltzer_read", builder.getInt64Ty(),
                       {builder.getInt32(static_cast<unsigned>(kind)), builder.getInt32(place)});
}

// A program may declare an input function with any type; it then gets the nearest conversion.
Value *convertInput(IRBuilder<> &builder, Value *value, Type *type) {
    const bool isFloat = value->getType()->isFloatingPointTy();
    if (type->isFloatingPointTy())
        return isFloat ? builder.CreateFPCast(value, type) : builder.CreateSIToFP(value, type);
    if (isFloat || !type->isIntOrPtrTy()) return Constant::getNullValue(type);
    return type->isPointerTy() ? builder.CreateIntToPtr(value, type) : builder.CreateSExtOrTrunc(value, type);
}

// Clang returns a 128-bit integer as an i128 or as a pair, by version.
Value *read128(IRBuilder<> &builder, Kind kind, unsigned place, Type *type) {
    Value *low = readValue(builder, KIND_LOW128, place);
    Value *high = readValue(builder, kind, ~place);
    if (type == StructType::get(builder.getInt64Ty(), builder.getInt64Ty()))
        return builder.CreateInsertValue(builder.CreateInsertValue(Constant::getNullValue(type), low, 0), high, 1);
    Value *upper = builder.CreateShl(builder.CreateZExt(high, builder.getInt128Ty()), 64);
    return convertInput(builder, builder.CreateOr(upper, builder.CreateZExt(low, builder.getInt128Ty())), type);
}

//   %x = call i16 @__VERIFIER_nondet_short()   becomes   %bits = call i64 @__seltzer_read(i32 4, i32 place)
//                                                        %x = trunc i64 %bits to i16
Value *readInput(IRBuilder<> &builder, Kind kind, unsigned place, Type *type) {
    if (type->isVoidTy()) type = builder.getInt64Ty();
    if (kind == KIND_HIGH_INT128 || kind == KIND_HIGH_UINT128) return read128(builder, kind, place, type);
    Value *value = readValue(builder, kind, place);
    if (type->isIntegerTy() && type->getIntegerBitWidth() < 32 && kind != KIND_FLOAT32 && kind != KIND_FLOAT64)
        value = builder.CreateTrunc(value, builder.getInt32Ty());
    if (kind == KIND_FLOAT32)
        value = builder.CreateBitCast(builder.CreateTrunc(value, builder.getInt32Ty()), builder.getFloatTy());
    if (kind == KIND_FLOAT64) value = builder.CreateBitCast(value, builder.getDoubleTy());
    return convertInput(builder, value, type);
}

void lowerNondet(Function &function, Kind kind, unsigned &places) {
    for (CallInst *call : callsOf(function)) {
        IRBuilder<> builder(call);
        Value *value = readInput(builder, kind, ++places, call->getType());
        if (!call->getType()->isVoidTy()) call->replaceAllUsesWith(value);
        call->eraseFromParent();
    }
    // The body serves calls through a pointer.
    IRBuilder<> builder(BasicBlock::Create(function.getContext(), "", &function));
    Value *value = readInput(builder, kind, ++places, function.getReturnType());
    builder.CreateRet(function.getReturnType()->isVoidTy() ? nullptr : value);
}

// The test stays in the program, so that the search sees each assumption as a branch of its own.
void lowerAssume(Function &assume) {
    for (CallInst *call : callsOf(assume)) {
        if (call->arg_size() == 0 || !call->getArgOperand(0)->getType()->isIntOrPtrTy()) continue;
        IRBuilder<> builder(call);
        Value *holds = call->getArgOperand(0);
        // Whatever the declaration says, the validators' definition takes an int.
        holds = holds->getType()->isPointerTy() ? builder.CreatePtrToInt(holds, builder.getInt32Ty())
                                                : builder.CreateZExtOrTrunc(holds, builder.getInt32Ty());
        branchRarely(builder, builder.CreateIsNull(holds));
        Instruction *rejoin = &*builder.GetInsertPoint();
        callRuntime(builder, "__seltzer_reject", builder.getVoidTy());
        builder.CreateUnreachable();
        rejoin->eraseFromParent();
        if (!call->getType()->isVoidTy()) call->replaceAllUsesWith(Constant::getNullValue(call->getType()));
        call->eraseFromParent();
    }
    assume.setName("__seltzer_assume");
}

// A driver reads its byte string with these two, a value at a time, so that it is a task like any other.
constexpr StringLiteral stringSize = "program.seltzer_input_size";
constexpr StringLiteral stringBytes = "program.seltzer_input_bytes";

CallInst *onlyCall(Module &module, StringRef name, unsigned arguments) {
    Function *function = module.getFunction(name);
    auto *call = function && function->hasOneUse() ? dyn_cast<CallInst>(function->user_back()) : nullptr;
    return call && call->arg_size() == arguments && call->getArgOperand(arguments - 1)->getType()->isIntegerTy()
               ? call
               : nullptr;
}

//   n = size(most)   becomes   n = __seltzer_take_bytes(); if (n < 0) n = size(most);
//   bytes(to, n)     becomes   bytes(to + __seltzer_copy_bytes(to, n), __seltzer_window(n))
void handOverString(Module &module) {
    if (longestString(module) == 0) return;
    CallInst *size = onlyCall(module, stringSize, 1);
    IRBuilder<> builder(size);
    Value *taken = callRuntime(builder, "__seltzer_take_bytes", builder.getInt32Ty());
    Value *given = builder.CreateZExt(taken, size->getType());
    BasicBlock *head = size->getParent();
    branchRarely(builder, builder.CreateICmpSLT(taken, builder.getInt32(0)));
    BasicBlock *rejoin = size->getParent();
    size->moveBefore(&*builder.GetInsertPoint());
    builder.SetInsertPoint(&rejoin->front());
    PHINode *either = builder.CreatePHI(size->getType(), 2);
    size->replaceAllUsesWith(either);
    either->addIncoming(given, head);
    either->addIncoming(size, size->getParent());

    CallInst *bytes = onlyCall(module, stringBytes, 2);
    builder.SetInsertPoint(bytes);
    Value *to = bytes->getArgOperand(0);
    Value *count = builder.CreateZExtOrTrunc(bytes->getArgOperand(1), builder.getInt32Ty());
    Value *start = callRuntime(builder, "__seltzer_copy_bytes", builder.getInt32Ty(), {to, count});
    Value *window = callRuntime(builder, "__seltzer_window", builder.getInt32Ty(), {count});
    bytes->setArgOperand(0, builder.CreateGEP(builder.getInt8Ty(), to, start));
    bytes->setArgOperand(1, builder.CreateZExt(window, bytes->getArgOperand(1)->getType()));
}

} // namespace

bool readsString(const Function &function) {
    return function.getName() == stringSize || function.getName() == stringBytes;
}

// Returns 0 unless a driver's byte string is all that the program reads.
unsigned longestString(Module &module) {
    const CallInst *size = onlyCall(module, stringSize, 1);
    const auto *most = size ? dyn_cast<ConstantInt>(size->getArgOperand(0)) : nullptr;
    Function *read = module.getFunction("__seltzer_read");
    if (!most || !read || !size->getType()->isIntegerTy() || !onlyCall(module, stringBytes, 2) ||
        module.getFunction(nondetMemory))
        return 0;
    const bool readsMore =
        any_of(callsOf(*read), [](const CallInst *call) { return !readsString(*call->getFunction()); });
    return readsMore ? 0 : most->getZExtValue();
}

void lowerInputs(Module &module) {
    const bool lp64 = module.getDataLayout().getPointerSizeInBits() == 64;
    unsigned places = 0;
    for (Function &function : module) {
        const StringRef name = function.getName();
        if (!function.isDeclaration() || name == nondetMemory) continue;
        if (name == "__VERIFIER_assume") {
            lowerAssume(function);
        } else if (hasPrefix(name, nondetPrefix)) {
            std::optional<Kind> kind = kindByName(name.drop_front(nondetPrefix.size()), lp64);
            if (!kind) kind = kindByType(function, lp64);
            if (kind) lowerNondet(function, *kind, places);
        }
    }
}

// The runtime has a faster function for each kind. Taking only the 32 bits that are used keeps i386 on
// its fast instruction selection.
void specializeReads(Module &module) {
    Function *read = module.getFunction("__seltzer_read");
    if (!read) return;
    for (CallInst *call : callsOf(*read)) {
        if (!isa<ConstantInt>(call->getArgOperand(0))) continue;
        auto *cut = call->hasOneUse() ? dyn_cast<TruncInst>(call->user_back()) : nullptr;
        const bool narrow = cut && cut->getType()->isIntegerTy(32);
        const uint64_t kind = cast<ConstantInt>(call->getArgOperand(0))->getZExtValue();
        IRBuilder<> builder(call);
        Instruction *replaced = narrow ? static_cast<Instruction *>(cut) : call;
        replaced->replaceAllUsesWith(
            callRuntime(builder, (narrow ? "__seltzer_read32_" : "__seltzer_read64_") + std::to_string(kind),
                        replaced->getType(), {call->getArgOperand(1)}));
        if (narrow) cut->eraseFromParent();
        call->eraseFromParent();
    }
}

// Defines __VERIFIER_nondet_memory. It is IR, so that the tracing build follows its stores, and it is
// made after the sites are numbered, so that its loop is not taken for a decision of the program.
void defineInputBlocks(Module &module) {
    handOverString(module);
    Function *declared = module.getFunction(nondetMemory);
    if (!declared) return;
    LLVMContext &context = module.getContext();
    IRBuilder<> builder(context);
    Type *sizeType = module.getDataLayout().getIntPtrType(context);
    Type *pointer = PointerType::getUnqual(builder.getInt8Ty());
    Function *function = Function::Create(FunctionType::get(builder.getVoidTy(), {pointer, sizeType}, false),
                                          GlobalValue::InternalLinkage, "read.block", module);
    declared->replaceAllUsesWith(ConstantExpr::getPointerCast(function, declared->getType()));
    declared->eraseFromParent();

    BasicBlock *entry = BasicBlock::Create(context, "", function);
    BasicBlock *head = BasicBlock::Create(context, "", function);
    BasicBlock *body = BasicBlock::Create(context, "", function);
    BasicBlock *done = BasicBlock::Create(context, "", function);
    builder.SetInsertPoint(entry);
    builder.CreateBr(head);
    builder.SetInsertPoint(head);
    PHINode *index = builder.CreatePHI(sizeType, 2);
    builder.CreateCondBr(builder.CreateICmpULT(index, function->getArg(1)), body, done);
    builder.SetInsertPoint(body);
    builder.CreateStore(readInput(builder, KIND_UNTYPED, 0, builder.getInt8Ty()),
                        builder.CreateGEP(builder.getInt8Ty(), function->getArg(0), index));
    index->addIncoming(ConstantInt::get(sizeType, 0), entry);
    index->addIncoming(builder.CreateAdd(index, ConstantInt::get(sizeType, 1)), body);
    builder.CreateBr(head);
    builder.SetInsertPoint(done);
    builder.CreateRetVoid();
}

} // namespace seltzer
