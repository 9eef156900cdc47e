package sweep

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"seltzer/benchexec/internal/task"
	"seltzer/llvmpass"
)

// Plan is the work of a sweep.
type Plan struct {
	// Tasks has each task once. Open gives it its folder.
	Tasks []Task
	// DataModels lists those that the tasks declare.
	DataModels []llvmpass.DataModel
	// Skipped counts the tasks that do not list the property.
	Skipped int
	// Outside counts those that do, but are in none of Test-Comp's categories.
	Outside int
	// Warnings says what the scores leave out that a reader would take to be in them.
	Warnings []string
}

// NewPlan finds the tasks that have the property, among the given sets, task files and folders.
// A task that cannot be read is planned all the same, so that its run reports the fault.
func NewPlan(ctx context.Context, paths []string, property task.Property) (*Plan, error) {
	return newPlan(ctx, paths, property, func(c *candidate) string { return c.category })
}

// NewTestCompPlan is NewPlan for just the tasks that are in one of Test-Comp's categories for the property.
func NewTestCompPlan(ctx context.Context, paths []string, property task.Property) (*Plan, error) {
	if property.Kind != task.CoverBranches && property.Kind != task.CoverError {
		return nil, fmt.Errorf("the property %s has no categories in Test-Comp (choose branches or error, or leave out --test-comp)", property.Kind)
	}
	plan, err := newPlan(ctx, paths, property, func(c *candidate) string { return testCompCategory(c.sets, property.Kind) })
	if err == nil {
		plan.Warnings = append(plan.Warnings, absentCategories(plan.Tasks, property.Kind)...)
	}
	return plan, err
}

// newPlan leaves out the tasks for which categoryOf returns nothing.
func newPlan(ctx context.Context, paths []string, property task.Property, categoryOf func(*candidate) string) (*Plan, error) {
	found, err := findTasks(paths)
	if err != nil {
		return nil, err
	}
	plan := Plan{Warnings: found.warnings}
	for _, candidate := range found.found {
		if err := ctx.Err(); err != nil {
			return nil, ErrInterrupted
		}
		loaded, err := task.Load(candidate.path)
		category := categoryOf(candidate)
		var files []string
		switch {
		case err != nil && !candidate.named && !resemblesTask(candidate.path):
			continue
		// No property file stands for bugs, and any program may have some.
		case err == nil && task.IsDefinition(candidate.path) && property.Kind != task.Bugs && !loaded.Has(property):
			plan.Skipped++
			continue
		case category == "":
			plan.Outside++
			continue
		case err == nil:
			files = loaded.Files
			if !slices.Contains(plan.DataModels, loaded.DataModel) {
				plan.DataModels = append(plan.DataModels, loaded.DataModel)
			}
		}
		plan.Tasks = append(plan.Tasks, Task{Category: category, Path: candidate.path, files: files})
	}
	nameTasks(plan.Tasks)
	return &plan, nil
}

// nameTasks names each task by its folder and file, as the competition does, and by more of its
// path where that is ambiguous.
func nameTasks(tasks []Task) {
	unnamed := make([]*Task, len(tasks))
	for i := range tasks {
		unnamed[i] = &tasks[i]
	}
	for depth := 2; len(unnamed) > 0; depth++ {
		uses := map[string]int{}
		for _, t := range unnamed {
			t.Name = endOf(t.Path, depth)
			uses[t.Name]++
		}
		unnamed = slices.DeleteFunc(unnamed, func(t *Task) bool { return uses[t.Name] == 1 })
	}
}

// endOf returns the last names of a path.
func endOf(path string, count int) string {
	parts := strings.Split(path, "/")
	return strings.Join(parts[max(0, len(parts)-count):], "/")
}
