// Writes the program's goals, sites and control-flow graph as JSON, for the Go package fuzz/program.
#include "inputs.h"

#include "llvm/Support/Base64.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/JSON.h"

namespace seltzer {
using namespace llvm;
namespace {

constexpr int noBlock = -1;

class Graph {
public:
    // Three nodes stand for no basic block. Calls through a pointer pass through one and return through
    // another, which keeps the graph linear in size; the third holds the goals of functions never called.
    static constexpr int pointerCall = 0;
    static constexpr int pointerReturn = 1;
    static constexpr int neverCalled = 2;

    struct Node {
        SmallVector<int, 2> next;
        SmallVector<int, 0> callers;
        bool isEntry = false;
    };
    std::vector<Node> nodes{3};

    explicit Graph(Module &module) {
        for (Function &function : module) {
            for (const BasicBlock &block : function) {
                numbers[&block] = static_cast<int>(nodes.size());
                if (isa<ReturnInst>(block.getTerminator())) returns[&function].push_back(numberOf(block));
                nodes.emplace_back().isEntry = block.isEntryBlock();
            }
        }
        for (Function &function : module) {
            if (!function.isDeclaration() && function.hasAddressTaken()) addCall(pointerCall, pointerReturn, function);
            for (const BasicBlock &block : function) addEdges(block);
        }
    }

    [[nodiscard]] int numberOf(const BasicBlock &block) const { return numbers.lookup(&block); }

private:
    void addCall(int from, int back, const Function &callee) {
        nodes[from].next.push_back(numberOf(callee.getEntryBlock()));
        for (const int exit : returns[&callee]) nodes[exit].callers.push_back(back);
    }

    // A library function that is handed a pointer to a function, as qsort is, may call it.
    static bool callsBack(const CallBase &call) {
        const Function *callee = calleeOf(call);
        return !call.isInlineAsm() && (!callee || callee->getName() == "qsort" || callee->getName() == "bsearch" ||
                                       any_of(call.args(), [](const Value *argument) {
                                           return isa<Function>(argument->stripPointerCasts());
                                       }));
    }

    void addEdges(const BasicBlock &block) {
        const int number = numberOf(block);
        for (const BasicBlock *next : successors(&block)) nodes[number].next.push_back(numberOf(*next));
        for (const Instruction &instruction : block) {
            const auto *call = dyn_cast<CallBase>(&instruction);
            if (!call) continue;
            if (const Function *callee = calleeOf(*call); callee && !callee->isDeclaration()) {
                addCall(number, number, *callee);
            } else if (callsBack(*call)) {
                nodes[number].next.push_back(pointerCall);
                nodes[pointerReturn].callers.push_back(number);
            }
        }
    }

    DenseMap<const BasicBlock *, int> numbers;
    DenseMap<const Function *, SmallVector<int, 1>> returns;
};

void writeList(json::OStream &out, StringRef key, ArrayRef<int> numbers) {
    if (numbers.empty()) return;
    out.attributeArray(key, [&] {
        for (const int number : numbers) out.value(number);
    });
}

std::vector<int> goalBlocks(Module &module, const Graph &graph, const Goals &goals) {
    std::vector<int> blocks;
    blocks.reserve(goals.compiled.size());
    for (const bool compiled : goals.compiled) blocks.push_back(compiled ? Graph::neverCalled : noBlock);
    for (Function &function : module) {
        for (const Instruction &instruction : instructions(function)) {
            if (!instruction.isVolatile() && !isa<CallInst>(instruction)) continue;
            if (const auto goal = tagOf(instruction, isa<CallInst>(instruction) ? checkTag.data() : "seltzer.goal"))
                blocks[*goal] = graph.numberOf(*instruction.getParent());
        }
    }
    return blocks;
}

void writeSite(json::OStream &out, const Graph &graph, const Instruction &site) {
    const int block = graph.numberOf(*site.getParent());
    const auto *branch = dyn_cast<BranchInst>(site.getParent()->getTerminator());
    out.attribute("b", block);
    if (decidesBranch(site, branch))
        writeList(out, "n", {graph.numberOf(*branch->getSuccessor(1)), graph.numberOf(*branch->getSuccessor(0))});
    else
        writeList(out, "n", {block, block});
}

void writePlace(json::OStream &out, const Place &place) {
    out.attribute("goal", place.goal);
    out.attribute("file", encodeBase64(place.file));
    out.attribute("function", encodeBase64(place.function));
    out.attribute("line", place.line);
    out.attribute("column", place.column);
    out.attribute("kind", place.kind);
}

// Longer arrays of bytes are tables of numbers, and their start says as much as the rest.
constexpr size_t longestLiteral = 2048;

void writeLiterals(json::OStream &out, const Constant &content) {
    if (const auto *data = dyn_cast<ConstantDataArray>(&content); data && data->isString())
        out.value(encodeBase64(data->getAsString().take_front(longestLiteral)));
    else if (isa<ConstantAggregate>(content))
        for (const Value *member : content.operands()) writeLiterals(out, *cast<Constant>(member));
}

} // namespace

void writeDescription(Module &module, const Sites &sites, const Goals &goals, const Facts &facts,
                      const std::string &path) {
    std::error_code failure;
    raw_fd_ostream file(path, failure);
    const Graph graph(module);
    if (!failure) {
        json::OStream out(file);
        out.object([&] {
            writeList(out, "goals", goalBlocks(module, graph, goals));
            writeList(out, "kinds", std::vector<int>(goals.kinds.begin(), goals.kinds.end()));
            out.attributeArray("sites", [&] {
                for (const Site &site : sites) out.object([&] { writeSite(out, graph, *site.instruction); });
            });
            out.attributeArray("blocks", [&] {
                for (const Graph::Node &node : graph.nodes) {
                    out.object([&] {
                        writeList(out, "n", node.next);
                        writeList(out, "c", node.callers);
                        if (node.isEntry) out.attribute("e", true);
                    });
                }
            });
            out.attributeArray("literals", [&] {
                for (const GlobalVariable &global : module.globals())
                    if (global.hasInitializer() && !hasPrefix(global.getName(), "__seltzer_") &&
                        !hasPrefix(global.getName(), "program._ZTS"))
                        writeLiterals(out, *global.getInitializer());
            });
            out.attribute("entry", graph.numberOf(module.getFunction(entryName)->getEntryBlock()));
            out.attribute("max_bytes", longestString(module));
            out.attribute("jumps", facts.jumps);
            out.attribute("initialised",
                          !module.getNamedValue("__seltzer_garbage") && !module.getNamedValue("__seltzer_clear"));
            out.attribute("loops", static_cast<int64_t>(facts.loops));
            out.attribute("exported", facts.exported);
            out.attribute("linked", facts.linked);
            out.attributeArray("places", [&] {
                for (const Place &place : goals.places) out.object([&] { writePlace(out, place); });
            });
        });
        file.close();
        failure = file.error();
        file.clear_error();
    }
    if (failure) module.getContext().emitError("cannot write " + path + ": " + failure.message());
}

} // namespace seltzer
