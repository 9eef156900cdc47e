package confine

// Rights is what the user allows a program beyond the default. Every process of one job gets the same.
type Rights struct {
	// Unconfined leaves the program all the rights of the user. Policy.Memory still holds, and the
	// program still ends with us unless it leaves its process group.
	Unconfined bool
}
