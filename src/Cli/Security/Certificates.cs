using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Warpline.Cli.Platform;
using Warpline.Messaging;

namespace Warpline.Cli.Security;

/// <summary>
/// A folder that <c>warpline certs</c> made. Its authority is the only one trusted: the machine's own are not.
/// </summary>
internal sealed class Certificates(string folder)
{
    public const string AuthorityName = "ca";
    public const string NodeName = "node";

    public static readonly Oid ServerUse = new("1.3.6.1.5.5.7.3.1");
    public static readonly Oid ClientUse = new("1.3.6.1.5.5.7.3.2");

    private readonly X509Certificate2 authority = Parse(folder, AuthorityName, () =>
        X509Certificate2.CreateFromPem(Text(folder, AuthorityName + ".pem"))
    );

    /// <summary>The node's certificate, with its key. A client needs none.</summary>
    public X509Certificate2 Node => field ??= ReadNode();

    public NodeTls Tls => new(Node, Trusts);

    public static X509Certificate2 ReadPair(string folder, string name) => Parse(folder, name, () =>
        {
            // Windows cannot serve TLS with a key that was only ever in PEM.
            using var pair = X509Certificate2.CreateFromPem(Text(folder, name + ".pem"), Text(folder, name + ".key"));
            return X509CertificateLoader.LoadPkcs12(pair.Export(X509ContentType.Pkcs12), null);
        });

    public X509ChainPolicy Policy() =>
        new()
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            CustomTrustStore = { authority },
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };

    private static string Text(string folder, string name)
    {
        string path = Path.Combine(folder, name);
        if (!File.Exists(path))
        {
            throw new ModelException(
                $"There is no file {path}. Make the cluster's certificates with 'warpline certs', "
                    + "and name their folder with --certs."
            );
        }

        return new InputFile(path, Files.Read(path)).ReadText();
    }

    private static X509Certificate2 Parse(string folder, string name, Func<X509Certificate2> parse)
    {
        try
        {
            return parse();
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new ModelException(
                $"{Path.Combine(folder, name)}.pem is not a PEM certificate, or {name}.key is not its key. "
                    + "Make them again with 'warpline certs'."
            );
        }
    }

    private X509Certificate2 ReadNode()
    {
        X509Certificate2 node = ReadPair(folder, NodeName);
        if (!Trusts(node))
        {
            throw new ModelException(
                $"{Path.Combine(folder, NodeName)}.pem has expired, or was not signed by "
                    + $"{AuthorityName}.pem beside it. "
                    + "Renew it with 'warpline certs'."
            );
        }

        return node;
    }

    private bool Trusts(X509Certificate2 certificate)
    {
        using var chain = new X509Chain { ChainPolicy = Policy() };
        return chain.Build(certificate);
    }
}
