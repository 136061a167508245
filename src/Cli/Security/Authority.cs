using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Security;

/// <summary>A cluster's own certificate authority, which signs the certificate that its nodes share.</summary>
internal static class Authority
{
    private const int AuthorityYears = 10;
    private const int SerialNumberBytes = 16;

    /// <summary>
    /// Writes a node certificate for these hosts. An authority that is in the folder already signs it, so that running
    /// nodes accept it.
    /// </summary>
    /// <returns>When the certificate expires.</returns>
    public static DateTime Issue(string folder, IEnumerable<string> hosts, int days)
    {
        X509Extension names = NamesOf(hosts);
        Directory.CreateDirectory(folder);
        if (!File.Exists(Path.Combine(folder, Certificates.AuthorityName + ".pem")))
        {
            CreateAuthority(folder);
        }

        using X509Certificate2 authority = Certificates.ReadPair(folder, Certificates.AuthorityName);
        if (authority.NotAfter < DateTime.Now)
        {
            throw new ModelException($"The authority in {folder} has expired. Make a new one in an empty folder.");
        }

        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        CertificateRequest request = Request("Warpline node", key, signs: false);
        request.CertificateExtensions.Add(
            new X509EnhancedKeyUsageExtension([Certificates.ServerUse, Certificates.ClientUse], critical: false)
        );
        request.CertificateExtensions.Add(
            X509AuthorityKeyIdentifierExtension.CreateFromCertificate(
                authority,
                includeKeyIdentifier: true,
                includeIssuerAndSerial: false
            )
        );
        request.CertificateExtensions.Add(names);
        DateTime until = new[] { DateTime.Now.AddDays(days), authority.NotAfter }.Min();
        using X509Certificate2 node = request.Create(
            authority,
            authority.NotBefore,
            until,
            RandomNumberGenerator.GetBytes(SerialNumberBytes)
        );
        File.Delete(Path.Combine(folder, Certificates.NodeName + ".key"));
        Write(folder, Certificates.NodeName, node, key);
        return until;
    }

    /// <summary>Copies the authority's certificate, without its key.</summary>
    public static void CopyForClients(string folder, string to)
    {
        Directory.CreateDirectory(to);
        Copy(folder, to, Certificates.AuthorityName + ".pem");
    }

    /// <summary>Copies the authority's certificate, and the nodes' certificate with its key.</summary>
    public static void CopyForNodes(string folder, string to)
    {
        CopyForClients(folder, to);
        Copy(folder, to, Certificates.NodeName + ".pem");
        const string Key = Certificates.NodeName + ".key";
        File.Delete(Path.Combine(to, Key));
        PrivateFile.Create(Path.Combine(to, Key), File.ReadAllText(Path.Combine(folder, Key)));
    }

    private static void Copy(string from, string to, string name) =>
        File.Copy(Path.Combine(from, name), Path.Combine(to, name), overwrite: true);

    private static void CreateAuthority(string folder)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);

        string id = RandomNumberGenerator.GetHexString(8, lowercase: true);
        CertificateRequest request = Request($"Warpline cluster {id}", key, signs: true);

        // It is valid from yesterday, for nodes whose clocks are behind.
        using X509Certificate2 authority = request.CreateSelfSigned(
            DateTimeOffset.UtcNow.AddDays(-1),
            DateTimeOffset.UtcNow.AddYears(AuthorityYears)
        );
        Write(folder, Certificates.AuthorityName, authority, key);
    }

    private static CertificateRequest Request(string name, ECDsa key, bool signs)
    {
        var request = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(
            new X509BasicConstraintsExtension(
                signs,
                hasPathLengthConstraint: signs,
                pathLengthConstraint: 0,
                critical: true
            )
        );
        request.CertificateExtensions.Add(
            new X509KeyUsageExtension(
                signs ? X509KeyUsageFlags.KeyCertSign : X509KeyUsageFlags.DigitalSignature,
                critical: true
            )
        );
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        return request;
    }

    private static X509Extension NamesOf(IEnumerable<string> hosts)
    {
        var names = new SubjectAlternativeNameBuilder();
        foreach (string host in hosts)
        {
            if (IPAddress.TryParse(host, out IPAddress? ip))
            {
                names.AddIpAddress(ip);
            }
            else if (IsDnsName(host))
            {
                names.AddDnsName(host);
            }
            else
            {
                throw new ModelException($"--host takes a host name or an IP address, with no port; not '{host}'.");
            }
        }

        return names.Build();
    }

    private static bool IsDnsName(string host)
    {
        string withoutWildcard = host.StartsWith("*.", StringComparison.Ordinal) ? host[2..] : host;
        return Uri.CheckHostName(withoutWildcard) == UriHostNameType.Dns;
    }

    private static void Write(string folder, string name, X509Certificate2 certificate, ECDsa key)
    {
        PrivateFile.Create(Path.Combine(folder, name + ".key"), key.ExportPkcs8PrivateKeyPem() + "\n");
        File.WriteAllText(Path.Combine(folder, name + ".pem"), certificate.ExportCertificatePem() + "\n");
    }
}
