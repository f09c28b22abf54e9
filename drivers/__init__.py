"""Where samples and markers come from: LSL, BrainFlow, files, the simulator and their clocks."""
