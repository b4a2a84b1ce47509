function test_volute(prefix)
% Checks the volute.m that is installed under PREFIX. scripts/test-octave runs this in an empty folder.
    setenv('COMMAND', fullfile(prefix, 'bin', 'volute'));
    command('simulate --size 24x16 --coils 2 --snr 30 -o scan.mat');
    scan = load('scan.mat');
    tests = {@arrays_and_files_give_the_commands_image, @axes_are_matlabs, @values_of_each_kind, ...
             @every_file_option_takes_an_array, @text_stays_text, @warnings_are_matlabs, @errors_are_matlabs, ...
             @the_command_is_found};
    for i = 1:numel(tests)
        disp(func2str(tests{i}));
        tests{i}(scan);
        assert(numel(readdir(getenv('TMPDIR'))) == 2, 'a temporary file is left');
    end
end

function said = command(words)
    [status, said] = system(['"$COMMAND" ' words ' 2>&1']);
    assert(status == 0, '%s', said);
end

function refused(identifier, words, varargin)
    try
        volute(varargin{:});
    catch failure
        assert(strcmp(failure.identifier, identifier) && ~isempty(strfind(failure.message, words)) && ...
               isempty(strfind(failure.message, getenv('TMPDIR'))), '%s: %s', failure.identifier, failure.message);
        return
    end
    error('there was no error that says %s', words);
end

function near(image, expected, share)
    assert(isequal(size(image), size(expected)) && norm(image(:) - expected(:)) <= share * norm(expected(:)));
end

function arrays_and_files_give_the_commands_image(scan)
    command('recon scan.mat -o expected.mat');
    expected = load('expected.mat');
    image = volute(scan.data, scan.traj, 'size', [16 24]);
    assert(isa(image, 'single') && iscomplex(image));
    near(image, expected.image, 1e-4);
    near(volute('scan.mat'), expected.image, 1e-4);
    near(volute('scan.mat', [], 'size', '24x16'), expected.image, 1e-4);
    near(volute(double(scan.data), 'scan.mat:traj', 'size', size(image)), expected.image, 1e-4);
    near(volute(scan.data, 'traj', scan.traj, 'size', size(image)), expected.image, 1e-4);
end

function axes_are_matlabs(scan)
    [kx, ky] = meshgrid((-6:5) / 12, (-4:3) / 8);
    point = exp(-2i * pi * (3 * kx - 2 * ky));
    image = volute(cat(3, point.', 2 * point.'), complex(kx, ky).', 'size', [8 12], 'axes', 'sample,arm,time', ...
                   'method', 'gridding');
    [~, peak] = max(abs(image(:)));
    assert(isequal(size(image), [8 12 2]) && peak == sub2ind(size(image), 5 - 2, 7 + 3, 2));
    near(volute(scan.data, scan.traj, 'size', [16 24], 'maps', scan.maps), scan.image, 0.5);
end

function values_of_each_kind(~)
    [image, report] = volute('scan.mat', 'coil_images', true, 'lambda1', 1 / 3, 'iterations', int8(2), ...
                             'shift', [1 -2], 'alpha1', [], 'as-is', false);
    assert(isequal(size(image), [16 24 2]) && report.iterations == 2);
    command('recon scan.mat --coil-images --lambda1 0.333333333333 --iterations 2 --shift 1,-2 -o expected.mat');
    expected = load('expected.mat');
    near(image, expected.image, 1e-4);
end

function every_file_option_takes_an_array(~)
    listed = regexp(command('recon --help'), '\n +--([-a-z0-9]+) FILE', 'tokens');
    names = cellfun(@(found) found{1}, listed, 'UniformOutput', false);
    names = names(~strncmp(names, 'save-', 5) & ~strcmp(names, 'report'));
    assert(numel(names) >= 12);
    for name = [names, {'arm-angle'}]
        refused('volute:failed', 'absent.mat', 'absent.mat', name{1}, ones(2, 2));
    end
end

function text_stays_text(~)
    odd = ['-it''s "$(touch ran)" `touch ran`; %s \n *', char(10), char([195 188])];
    assert(link('scan.mat', [odd '.mat']) == 0);
    [image, report] = volute([odd '.mat'], 'output', [odd '.npy'], 'output', 'image.dcm', 'report', 'a b.json');
    near(image, volute('scan.mat'), 1e-4);
    assert(report.iterations > 0 && all(ismember({[odd '.npy'], 'image.dcm', 'a b.json'}, readdir('.'))));
    refused('volute:usage', '''; touch ran; %d''', 'scan.mat', 'method', '; touch ran; %d');
    assert(~exist('ran', 'file'));
    setenv('HOME', pwd);
    near(volute('~/scan.mat'), image, 1e-4);
end

function warnings_are_matlabs(scan)
    lastwarn('');
    volute('scan.mat');
    assert(isempty(lastwarn()));
    evalc('volute(complex(0 * scan.data + 0), scan.traj, ''size'', [16 24], ''method'', ''gridding'')');
    [message, identifier] = lastwarn();
    assert(strcmp(identifier, 'volute:warning') && ~isempty(strfind(message, 'zero')), '%s', message);
end

function errors_are_matlabs(scan)
    refused('volute:failed', 'absent.mat', 'absent.mat');
    refused('volute:failed', 'samples', scan.data(1:end - 1, :, :), scan.traj, 'size', 24);
    refused('volute:usage', 'did you mean --size', scan.data, scan.traj, 'sise', 24);
    refused('volute:usage', 'pairs', 'scan.mat', 'size');
    refused('volute:usage', 'name of an option', scan.data, scan.traj, 'size');
    refused('volute:usage', 'name of an option', 'scan.mat', 'size=24', 1);
    refused('volute:usage', 'numeric array', {scan.data}, scan.traj);
    refused('volute:usage', 'real numbers', 'scan.mat', 'lambda1', 1i);
    refused('volute:usage', 'NUL', ['scan.mat' char(0) 'x']);
    refused('volute:usage', 'command only', 'scan.mat', 'help', true);
    refused('volute:usage', 'needs samples');
end

function the_command_is_found(~)
    setenv('VOLUTE', fullfile(pwd, 'absent'));
    refused('volute:command', 'setenv', 'scan.mat');
    setenv('VOLUTE', '');
    % A copy far from any prefix has only the PATH.
    mkdir('a/b/c/d');
    file = fopen('a/b/c/d/volute.m', 'w');
    fwrite(file, fileread(which('volute')));
    fclose(file);
    addpath(fullfile(pwd, 'a/b/c/d'));
    clear('volute');
    assert(~isempty(strfind(which('volute'), 'a/b/c/d')));
    setenv('PATH', [fileparts(getenv('COMMAND')) ':' getenv('PATH')]);
    volute('scan.mat');
end
