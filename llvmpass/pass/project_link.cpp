// Links the units of a project into one module, as the linker and the loader have linked its objects.
#include "project.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IRReader/IRReader.h"
#include "llvm/Linker/Linker.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/SourceMgr.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"

namespace seltzer {
using namespace llvm;
namespace {

// Each entry of the list is a letter and a path, and ends in a zero byte. The libraries come before the executable.
constexpr char unitEntry = 'u';
constexpr char endOfLibraryEntry = 'l';
constexpr char wrappedNameEntry = 'w'; // for the units of the executable, which come before it
constexpr char systemHeaderEntry = 's';
constexpr char driverEntry = 'd';

// Of two definitions in different libraries, the later one wins.
void link(Linker &linker, Module &into, std::unique_ptr<Module> unit) {
    for (const GlobalValue &value : unit->global_values())
        if (GlobalValue *rival = into.getNamedValue(value.getName()))
            if (value.hasExternalLinkage() && !value.isDeclaration() && rival->hasExternalLinkage() &&
                !rival->isDeclaration())
                rival->setLinkage(GlobalValue::WeakAnyLinkage);
    linker.linkInModule(std::move(unit)); // It reports its errors itself.
}

void makeInternal(GlobalValue &value) {
    value.setVisibility(GlobalValue::DefaultVisibility);
    value.setLinkage(GlobalValue::InternalLinkage);
    if (auto *object = dyn_cast<GlobalObject>(&value)) object->setComdat(nullptr);
}

void linkLibrary(Linker &linker, Module &module, std::vector<std::unique_ptr<Module>> units) {
    std::unique_ptr<Module> library = std::move(units.front());
    Linker own(*library);
    for (auto &unit : drop_begin(units)) link(own, *library, std::move(unit));
    for (GlobalValue &value : library->global_values())
        if (value.hasHiddenVisibility() && value.hasExternalLinkage() && !value.isDeclaration()) makeInternal(value);
    link(linker, module, std::move(library));
}

// The driver of a program stands before its main, as the linker's --wrap would put it.
void wrapMain(Module &module) {
    Function *wrapper = module.getFunction("__wrap_main");
    Function *real = module.getFunction("__real_main");
    Function *main = module.getFunction("main");
    if (!wrapper || !real || !main) return;
    real->replaceAllUsesWith(ConstantExpr::getPointerCast(main, real->getType()));
    main->setName("seltzer_program_main");
    wrapper->setName("main");
}

void redirect(GlobalValue &declared, const std::string &name) {
    if (GlobalValue *present = declared.getParent()->getNamedValue(name)) {
        declared.replaceAllUsesWith(ConstantExpr::getPointerCast(present, declared.getType()));
        declared.eraseFromParent();
    } else {
        declared.setName(name);
    }
}

// As the linker's --wrap does, in what a unit does not define itself.
void wrap(Module &unit, StringRef name) {
    if (GlobalValue *used = unit.getNamedValue(name); used && used->isDeclaration())
        redirect(*used, "__wrap_" + name.str());
    if (GlobalValue *real = unit.getNamedValue("__real_" + name.str())) redirect(*real, name.str());
}

// A version of a symbol means nothing once there are no libraries.
void dropSymbolVersions(Module &module) {
    SmallVector<StringRef, 8> lines;
    StringRef(module.getModuleInlineAsm()).split(lines, '\n');
    erase_if(lines, [](StringRef line) { return hasPrefix(line.ltrim(), ".symver"); });
    module.setModuleInlineAsm(join(lines, "\n"));
}

void dropUnreachable(Module &module, const Settings &settings, ModuleAnalysisManager &analyses) {
    for (GlobalVariable &global : module.globals()) {
        if (!global.hasAvailableExternallyLinkage()) continue;
        global.setInitializer(nullptr);
        global.setLinkage(GlobalValue::ExternalLinkage);
    }
    for (GlobalValue &value : module.global_values()) {
        const StringRef name = value.getName();
        const bool isRoot = name == "main" || hasPrefix(name, "llvm.") || hasPrefix(name, "LLVMFuzzerCustom") ||
                            settings.undefined.contains(name) || (isa<GlobalVariable>(value) && value.hasSection());
        if (!value.isDeclaration() && !value.hasLocalLinkage() && !isRoot) makeInternal(value);
    }
    GlobalDCEPass().run(module, analyses);
}

} // namespace

std::string pathOf(const DIFile &file) {
    SmallString<256> path(sys::path::is_absolute(file.getFilename()) ? "" : file.getDirectory());
    sys::path::append(path, file.getFilename());
    sys::path::remove_dots(path, /*remove_dot_dot=*/true);
    return std::string(path);
}

void joinUnits(Module &module, const Settings &settings, ModuleAnalysisManager &analyses) {
    const auto list = MemoryBuffer::getFile(settings.unitsPath);
    if (!list) return module.getContext().emitError("cannot read " + settings.unitsPath);
    Linker linker(module);
    StringSet<> systemHeaders;
    StringRef driver;
    std::vector<std::unique_ptr<Module>> units;
    for (StringRef rest = (*list)->getBuffer(); !rest.empty(); rest = rest.split('\0').second) {
        const StringRef path = rest.split('\0').first.drop_front();
        SMDiagnostic failure;
        if (rest[0] == unitEntry && !units.emplace_back(parseIRFile(path, failure, module.getContext())))
            return module.getContext().emitError("cannot read " + path + ": " + failure.getMessage());
        if (rest[0] == endOfLibraryEntry) linkLibrary(linker, module, std::exchange(units, {}));
        if (rest[0] == wrappedNameEntry)
            for (auto &unit : units) wrap(*unit, path);
        if (rest[0] == systemHeaderEntry) systemHeaders.insert(path);
        if (rest[0] == driverEntry) driver = path;
    }
    for (auto &unit : units) link(linker, module, std::move(unit));
    wrapMain(module);
    dropSymbolVersions(module);
    dropUnreachable(module, settings, analyses);
    for (Function &function : module) {
        const DISubprogram *source = function.getSubprogram();
        if (function.isDeclaration()) continue;
        if (!source || systemHeaders.contains(pathOf(*source->getFile())))
            function.addFnAttr(systemAttribute);
        else if (pathOf(*source->getFile()) == driver)
            function.addFnAttr(driverAttribute);
    }
}

} // namespace seltzer
