"""The paper's observer: fundamental diagrams, a flow estimate, and conservation of vehicles."""
