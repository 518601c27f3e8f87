"""The experiments of the PCMCI_Ω paper, with the evidence rule beside the published rules."""
