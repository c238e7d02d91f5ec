% Writes the files in this folder, with Octave 7.3.
inputs = ['u1'; 'u2'];
mask = sparse(logical([1 0 1; 0 1 0]));
labels = {inputs, ['a'; 'b'; 'c'], 'text'};
A = [1 2 3; 4 5 6];
coeffs = {A, mask, sparse([0 0 2i; 0 0 0])};
plant = struct('inputs', inputs, 'outputs', ['y1'; 'y2'], 'P', cat(3, A, -A));
for format = {'v4', 'v6', 'v7'}
  save(['-' format{1}], [format{1} '.mat'], 'inputs', 'labels', 'mask', 'coeffs', 'plant', 'A');
end
