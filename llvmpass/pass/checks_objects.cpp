// Lets the runtime find the object that a pointer points into. Globals are listed and set apart. Locals whose
// address is handed on move to the heap, where they outlast their scope as dead objects.
#include "checks.h"

#include "llvm/IR/IntrinsicInst.h"

namespace seltzer {

using namespace llvm;

namespace {

Value *moveToHeap(IRBuilder<> &builder, AllocaInst &local) {
    IntegerType *word = wordType(builder);
    const uint64_t each = local.getModule()->getDataLayout().getTypeAllocSize(local.getAllocatedType());
    Value *size =
        builder.CreateMul(builder.CreateZExtOrTrunc(local.getArraySize(), word), ConstantInt::get(word, each));
    Value *object = callRuntime(builder, "__seltzer_enter", PointerType::getUnqual(builder.getInt8Ty()), {size});
    local.replaceAllUsesWith(builder.CreatePointerCast(object, local.getType()));
    local.eraseFromParent();
    return object;
}

// Clang ends the scope of an array of variable length by restoring the stack.
void replaceScopeMark(IntrinsicInst &mark, const SmallPtrSetImpl<const Value *> &moved) {
    IRBuilder<> builder(&mark);
    if (mark.isLifetimeStartOrEnd()) {
        Value *object = mark.getArgOperand(1);
        const bool begins = mark.getIntrinsicID() == Intrinsic::lifetime_start;
        if (moved.contains(object->stripPointerCasts()))
            callRuntime(builder, "__seltzer_scope", builder.getVoidTy(), {object, builder.getInt32(begins ? 1 : 0)});
    } else if (mark.getIntrinsicID() == Intrinsic::stacksave) {
        mark.replaceAllUsesWith(callRuntime(builder, "__seltzer_last_local", mark.getType()));
    } else if (mark.getIntrinsicID() == Intrinsic::stackrestore) {
        callRuntime(builder, "__seltzer_leave", builder.getVoidTy(), {mark.getArgOperand(0)});
    } else {
        return;
    }
    mark.eraseFromParent();
}

} // namespace

// Whether an object's address serves more than to load and store, which are checked against its known size.
bool escapes(const Value &object) {
    return any_of(object.uses(), [](const Use &use) {
        const User *user = use.getUser();
        if (isa<GEPOperator, BitCastOperator>(user)) return escapes(*user);
        if (const auto *call = dyn_cast<CallInst>(user))
            return !call->isLifetimeStartOrEnd() &&
                   !(calleeOf(*call) && calleeOf(*call)->getName() == "__seltzer_clear");
        return isa<StoreInst>(user) ? use.getOperandNo() == 0 : !isa<LoadInst>(user);
    });
}

void moveLocalsToHeap(Function &function, const std::vector<AllocaInst *> &locals) {
    SmallPtrSet<const Value *, 8> moved;
    Value *callersLast = nullptr;
    Instruction *start = afterAllocas(function);
    IRBuilder<> builder(start);
    if (!locals.empty())
        callersLast = callRuntime(builder, "__seltzer_last_local", PointerType::getUnqual(builder.getInt8Ty()));
    for (AllocaInst *local : locals) {
        if (local->getAlign().value() > OBJECT_ALIGNMENT) continue;
        const bool leads = local->getParent()->isEntryBlock() && local->comesBefore(start);
        builder.SetInsertPoint(leads ? start : local);
        moved.insert(moveToHeap(builder, *local));
    }
    for (Instruction &instruction : make_early_inc_range(instructions(function))) {
        if (auto *mark = dyn_cast<IntrinsicInst>(&instruction)) {
            replaceScopeMark(*mark, moved);
        } else if (callersLast && isa<ReturnInst>(instruction) &&
                   !instruction.getParent()->getTerminatingMustTailCall()) {
            builder.SetInsertPoint(&instruction);
            callRuntime(builder, "__seltzer_leave", builder.getVoidTy(), {callersLast});
        }
    }
}

// Emits __seltzer_objects, which has an address and a size for each global whose address is handed on.
void guardGlobals(Module &module, bool checking) {
    IntegerType *word = module.getDataLayout().getIntPtrType(module.getContext());
    std::vector<GlobalVariable *> exposed;
    for (GlobalVariable &global : module.globals())
        if (checking && global.hasLocalLinkage() && !global.isThreadLocal() && !global.hasSection() && escapes(global))
            exposed.push_back(&global);
    std::vector<Constant *> words;
    for (GlobalVariable *global : exposed) {
        Type *gap = ArrayType::get(Type::getInt8Ty(module.getContext()), GLOBAL_GAP_BYTES);
        Constant *content = ConstantStruct::getAnon({global->getInitializer(), Constant::getNullValue(gap)});
        auto *guarded = new GlobalVariable(module, content->getType(), global->isConstant(), global->getLinkage(),
                                           content, "", global);
        guarded->setAlignment(std::max(global->getAlign().valueOrOne(), Align(OBJECT_ALIGNMENT)));
        guarded->takeName(global);
        words.push_back(ConstantExpr::getPtrToInt(guarded, word));
        words.push_back(ConstantInt::get(word, module.getDataLayout().getTypeAllocSize(global->getValueType())));
        global->replaceAllUsesWith(ConstantExpr::getPointerCast(guarded, global->getType()));
        global->eraseFromParent();
    }
    emitTable(module, "objects", ConstantArray::get(ArrayType::get(word, words.size()), words), exposed.size());
    emitFlag(module, "checks_memory", checking);
}

} // namespace seltzer
